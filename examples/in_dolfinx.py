"""Pull a clamped block of S355 in DOLFINx, on any number of ranks. It needs no Firedrake."""

import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI

import feml_zoo

cube = mesh.create_unit_cube(MPI.COMM_WORLD, 2, 2, 2)
space = fem.functionspace(cube, ("Lagrange", 2, (3,)))
u, travel = fem.Function(space), fem.Constant(cube, 0.0)
bottom, top = (
    mesh.locate_entities_boundary(cube, 2, lambda x, z=z: np.isclose(x[2], z)) for z in (0, 1)
)
bcs = [
    fem.dirichletbc(np.zeros(3), fem.locate_dofs_topological(space, 2, bottom), space),
    fem.dirichletbc(travel, fem.locate_dofs_topological(space.sub(2), 2, top), space.sub(2)),
]
body = feml_zoo.hosts.dolfinx.Body(feml_zoo.load("s355_elastoplastic"), u)
problem = body.problem(bcs)
work = fem.form(body.residual(ufl.as_vector([0, 0, ufl.SpatialCoordinate(cube)[2]])))
for travel.value in np.geomspace(1e-3, 0.02, 12):
    problem.solve()
    body.commit()
force = cube.comm.allreduce(fem.assemble_scalar(work))
if cube.comm.rank == 0:
    print(f"{force:.1f} N")
