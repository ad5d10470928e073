"""The magnetic field in an iron ring around a wire, with the measured B(H) of an electrical steel.

The unknown is the vector potential, so the form needs H(B): the inverse of the shipped law.
"""

import firedrake as fd
import numpy as np

import feml_zoo

INNER, OUTER, CURRENT = 0.02, 0.05, 300.0  # m and A
law = feml_zoo.load("no20_magnetisation")

mesh = fd.RectangleMesh(16, 24, OUTER, np.pi / 2, originX=INNER)  # bent into a quarter of the ring
r, angle = mesh.coordinates.dat.data_ro.T.copy()
mesh.coordinates.dat.data[:] = np.c_[r * np.cos(angle), r * np.sin(angle)]
V = fd.FunctionSpace(mesh, "CG", 2)
A, v, current = fd.Function(V), fd.TestFunction(V), fd.Constant(0.0)
B = fd.sqrt(fd.dot(fd.grad(A), fd.grad(A)) + 1e-8)
H = law.inverse().quiet()(B)  # Newton's method starts from no field, below the envelope

# The wire sets the tangential field on the inner rim, and no flux leaves by the outer one.
rim = fd.assemble(1 * fd.ds(1, domain=mesh))
F = H / B * fd.dot(fd.grad(A), fd.grad(v)) * fd.dx(degree=4) - current / (4 * rim) * v * fd.ds(1)
solver = fd.NonlinearVariationalSolver(
    fd.NonlinearVariationalProblem(F, A, fd.DirichletBC(V, 0, 2)),
    solver_parameters=feml_zoo.solver_preset("direct", V),
)
for amperes in np.geomspace(1, CURRENT, 12):
    current.assign(amperes)
    solver.solve()

flux = fd.assemble(A * fd.ds(1)) / rim
radii = np.linspace(INNER, OUTER, 400)
expected = np.trapezoid(law(CURRENT / (2 * np.pi * radii)), radii)
print(f"The ring carries {1e3 * flux:.2f} mWb for each metre of its length.")
print(f"Ampère's law gives that within {100 * abs(flux / expected - 1):.3f} %.")
