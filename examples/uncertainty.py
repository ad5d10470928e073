"""Carry the foam's error band through a simulation: the scatter of a reaction force."""

import firedrake as fd
import numpy as np

import feml_zoo

foam = feml_zoo.load("foam_elastoplastic")
mesh, tags = feml_zoo.specimen("holed_plate", width=0.02, height=0.05, hole=0.006, cell=0.002)


def force(material: feml_zoo.Material) -> float:
    """Of a holed strip that is shortened by 0.8 mm, in kN for each metre of depth.

    MechanicalTest compiles its forms once for all laws, which suits many samples.
    """
    held, moved = [(tags["bottom"], None)], (tags["top"], 1)
    test = feml_zoo.MechanicalTest(
        material, mesh, np.linspace(-2e-4, -8e-4, 4), fixed=held, moved=moved
    )
    return -1e3 * test.run().forces[-1]


best, forces = force(foam), np.array([force(foam.sample(seed)) for seed in range(20)])
fd.PETSc.Sys.Print(
    f"force: {best:.3f} kN/m; 20 samples give {forces.mean():.3f} ± {forces.std():.3f}"
)
