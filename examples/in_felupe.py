"""Pull a clamped block of S355 on linear hexahedra, in FElupe. It needs no Firedrake."""

import felupe as fem
import numpy as np

import feml_zoo

field = fem.FieldsMixed(fem.RegionHexahedron(fem.Cube(n=4)), n=3)  # so that the cells do not lock
body = feml_zoo.hosts.felupe.solid_body(feml_zoo.load("s355_elastoplastic"), field)
boundaries = fem.dof.uniaxial(field, clamped=True, sym=False, return_loadcase=False)
ramp = {boundaries["move"]: np.geomspace(1e-3, 0.03, 12)}
fem.Job([fem.Step([body], ramp, boundaries)]).evaluate(verbose=False)
force = fem.tools.force(field, body.results.force, boundaries["move"])[0]
print(
    f"{force:.1f} N, and a plastic strain of up to "
    f"{body.zoo.points.committed.plastic_strain.max():.3f}"
)
