"""A material in DOLFINx, as forms for its own solvers."""

import basix.ufl
import numpy as np
import ufl
from dolfinx import fem
from dolfinx.fem.petsc import NonlinearProblem
from numpy.typing import ArrayLike

from feml_zoo.arrays import Expr
from feml_zoo.errors import ConvergenceError, InputError
from feml_zoo.files import Json
from feml_zoo.hosts.locking import warn_of_locking
from feml_zoo.materials.material import Material

_OPTIONS = {"snes_rtol": 1e-10, "snes_stol": 1e-12, "snes_linesearch_type": "none"}
_OPTIONS |= {"ksp_type": "preonly", "pc_type": "lu", "pc_factor_mat_solver_type": "mumps"}


class Body:
    """A material on the mesh of a displacement. ``points.committed`` holds this rank's state.

    Set ``dt``, ``temperature`` and ``orientation`` between steps, if they change. Each rank checks
    the envelopes on its own cells.

    Args:
        material: Any without nonlocal state.
        u: The displacement, in 3D or in 2D.
        plane_stress: In 2D, instead of plane strain.
        dt: The time of a step, in seconds.
        temperature: In kelvin.
        orientation: A rotation, whose columns are the material's axes.
    """

    def __init__(
        self,
        material: Material,
        u: fem.Function,
        *,
        plane_stress: bool = False,
        dt: ArrayLike | None = None,
        temperature: ArrayLike | None = None,
        orientation: ArrayLike | None = None,
    ) -> None:
        mesh, degree = u.function_space.mesh, u.function_space.ufl_element().degree
        self.u, self._size, self._comm = u, (size := mesh.geometry.dim), mesh.comm
        if u.ufl_shape != (size,) or size not in (2, 3) or (plane_stress and size == 3):
            raise InputError(
                "The displacement must be a vector field in 2D or 3D; in plane stress, 2D."
            )
        if degree == 1 and not plane_stress:
            warn_of_locking(material, "linear cells", "Use quadratic triangles or tetrahedra.")
        self.dt, self.temperature, self.orientation = dt, temperature, orientation
        order = max(2 * degree - 2, 1) if mesh.ufl_cell().is_simplex else 2 * degree
        self.dx = ufl.dx(domain=mesh, degree=order)

        def at_points(rank: int) -> fem.Function:
            shape = (size,) * rank
            element = basix.ufl.quadrature_element(mesh.basix_cell(), shape, "default", order)
            return fem.Function(fem.functionspace(mesh, element))

        self._gradient, self.stress, self.tangent = at_points(2), at_points(2), at_points(4)
        self._sampling = fem.Expression(
            ufl.grad(u), self.stress.function_space.element.interpolation_points
        )
        self.points = material.points(
            len(self.stress.x.array) // size**2, plane_stress=plane_stress
        )

    def residual(self, v: Expr) -> ufl.Form:
        """The internal work on the test function ``v``."""
        return ufl.inner(self.stress, ufl.grad(v)) * self.dx

    def jacobian(self, change: Expr, v: Expr) -> ufl.Form:
        """The slope of that along the trial function ``change``."""
        i, j, k, m = ufl.indices(4)
        return v[i].dx(j) * self.tangent[i, j, k, m] * change[k].dx(m) * self.dx

    def update(self) -> None:
        """Bring ``stress`` and ``tangent`` up to ``u``. Where the update fails, they are NaN."""
        self._gradient.interpolate(self._sampling)
        self._gradient.x.scatter_forward()
        gradient, plane = np.zeros((self.points.count, 3, 3)), slice(size := self._size)
        gradient[:, plane, plane] = self._gradient.x.array.reshape(-1, size, size)
        try:
            trial = self.points.update(gradient, self.dt, self.temperature, self.orientation)
        except ConvergenceError:  # the other ranks learn of it from the residual
            self.stress.x.array[:] = np.nan
            return
        self.stress.x.array[:] = trial.stress[:, plane, plane].ravel()
        self.tangent.x.array[:] = trial.tangent[:, plane, plane, plane, plane].ravel()

    def commit(self) -> None:
        """Accept the step. An error on one rank is raised on all."""
        self.update()
        fault: Exception | None = None
        try:
            self.points.commit()
        except (ConvergenceError, ValueError) as error:
            fault = error
        if first := next(filter(None, self._comm.allgather(fault)), None):
            raise first

    def problem(
        self, bcs: list[fem.DirichletBC], loads: ufl.Form | None = None, **options: Json
    ) -> NonlinearProblem:
        """DOLFINx's own problem, which calls ``update`` before each residual.

        Args:
            bcs: The Dirichlet conditions.
            loads: A form to add to the residual, such as ``-dot(traction, v) * ds``.
            **options: PETSc's, over a direct solver's.
        """
        space = self.u.function_space
        v, change = ufl.TestFunction(space), ufl.TrialFunction(space)
        F, J = self.residual(v), self.jacobian(change, v)
        if loads is not None:
            F, J = F + loads, J + ufl.derivative(loads, self.u, change)
        settings = _OPTIONS | {"snes_error_if_not_converged": True} | options
        problem = NonlinearProblem(
            F,
            self.u,
            bcs=bcs,
            J=J,
            petsc_options=settings,
            petsc_options_prefix=f"feml{self._comm.bcast(id(self))}_",
        )
        vector, (assemble, arguments, keywords) = problem.solver.getFunction()

        def residual(solver: Expr, x: Expr, b: Expr) -> None:
            self.u.x.array[: x.getLocalSize()] = x.array_r
            self.u.x.scatter_forward()
            self.update()
            assemble(solver, x, b, *arguments, **keywords)

        problem.solver.setFunction(residual, vector)
        return problem
