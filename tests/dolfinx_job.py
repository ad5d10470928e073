"""Pulls the mesh of job.npz in DOLFINx, and prints the forces and the last residuals as JSON."""

import json
import sys

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem, mesh
from mpi4py import MPI

import feml_zoo

job, comm = np.load("job.npz"), MPI.COMM_WORLD
cells, nodes = (job[name][: None if comm.rank == 0 else 0] for name in ("cells", "nodes"))
element = ufl.Mesh(basix.ufl.element("Lagrange", "tetrahedron", 1, shape=(3,)))
body_mesh = mesh.create_mesh(comm, cells.astype(np.int64), element, nodes)
space = fem.functionspace(body_mesh, ("Lagrange", 2, (3,)))
u, travel = fem.Function(space), fem.Constant(body_mesh, 0.0)
bottom, top = (
    mesh.locate_entities_boundary(body_mesh, 2, lambda x, z=z: np.isclose(x[2], z)) for z in (0, 1)
)
bcs = [
    fem.dirichletbc(np.zeros(3), fem.locate_dofs_topological(space, 2, bottom), space),
    fem.dirichletbc(travel, fem.locate_dofs_topological(space.sub(2), 2, top), space.sub(2)),
]
body = feml_zoo.hosts.dolfinx.Body(feml_zoo.load(sys.argv[1], outside="ignore"), u)
problem, forces, norms = body.problem(bcs), [], []
problem.solver.setMonitor(lambda solver, i, norm: norms.append(norm))
work = fem.form(body.residual(ufl.as_vector([0, 0, ufl.SpatialCoordinate(body_mesh)[2]])))
for travel.value in job["travels"]:
    norms.clear()
    problem.solve()
    body.commit()
    forces.append(comm.allreduce(fem.assemble_scalar(work)))
if comm.rank == 0:
    print(json.dumps([forces, norms]))
