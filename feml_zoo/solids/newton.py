"""Newton's method for the load stepper, which may change its linear solver on the way."""

from contextlib import suppress

import firedrake as fd
import numpy as np
from firedrake.assemble import get_assembler
from firedrake.petsc import PETSc
from pyadjoint import stop_annotating

from feml_zoo.files import Json
from feml_zoo.solids.conditions import held_by
from feml_zoo.solids.multigrid import has_a_linear_space_below
from feml_zoo.solids.rigid import rigid_body_modes
from feml_zoo.solids.solvers import preset_with, solver_preset, takes_blocks

_LINE_SEARCHES = ("bt", "basic")
"""To be tried in turn. Backtracking tames a wild step; but from a point on the yield surface the
elastic tangent may give no descent at all, and there full steps get through."""
_KEPT_FACTORS = {
    "ksp_type": "fgmres",
    "ksp_gmres_restart": 100,
    "ksp_max_it": 100,
    "ksp_rtol": 1e-3,
    "snes_lag_preconditioner": -2,
    "snes_lag_preconditioner_persists": True,
}
_MOST_WITH_OLD_FACTORS = 12
_COSTLY_TO_FACTORISE = 5000  # unknowns in 3D: a factorisation then costs dozens of solves with it
_MOST_MULTIGRID_ITERATIONS = 50  # with more, LU is the faster wherever it fits in memory


def _renew_factors(ksp: PETSc.KSP) -> None:
    """Factorise again only once GMRES has needed many iterations with the old factors.

    Plastic zones change little of the tangent from one Newton step to the next.
    """
    stale = False

    def before(ksp: PETSc.KSP, *vectors: PETSc.Vec) -> None:
        if stale:
            ksp.pc.setReusePreconditioner(False)
            ksp.pc.setUp()
            ksp.pc.setReusePreconditioner(True)

    def after(ksp: PETSc.KSP, *vectors: PETSc.Vec) -> None:
        nonlocal stale
        stale = ksp.getIterationNumber() > _MOST_WITH_OLD_FACTORS or ksp.getConvergedReason() < 0

    ksp.setPreSolve(before)
    ksp.setPostSolve(after)


@stop_annotating()
def _keep_blocks_whole(solver: fd.NonlinearVariationalSolver) -> None:
    """Put the conditions into the Jacobian after its assembly.

    If a condition holds a single component, Firedrake adds each cell's entries one by one, which
    takes nearly three times as long as adding them in blocks.
    """
    problem = solver._problem
    if not all(isinstance(bc, fd.DirichletBC) for bc in problem.bcs):
        return
    marks = held_by(problem.bcs, problem.u.function_space())
    with marks.dat.vec_ro as vector:
        rows = (vector.owner_range[0] + np.flatnonzero(vector.array_r)).astype(PETSc.IntType)
    assembler = get_assembler(problem.J, mat_type="baij")

    def assemble(matrix: fd.matrix.Matrix) -> None:
        assembler.assemble(tensor=matrix)
        matrix.petscmat.zeroRowsColumns(rows)

    solver._ctx._assemble_jac = assemble


class Newton:
    """With "auto", a 3D problem of middling size starts on multigrid. If that converges slowly, as
    in rubber or a thin body, it goes on with LU."""

    def __init__(
        self,
        problem: fd.NonlinearVariationalProblem,
        preset: str,
        own: dict[str, Json],
        nullspace: fd.VectorSpaceBasis | None,
    ) -> None:
        self._problem, space = problem, problem.u.function_space()
        self._parameters = preset_with(preset, space, own)
        aggregates = self._parameters["pc_type"] == "gamg" and len(space) == 1
        self.options = {
            "solver_parameters": self._parameters,
            "near_nullspace": rigid_body_modes(space) if aggregates else None,
            "nullspace": nullspace,
            "transpose_nullspace": nullspace,
        }
        """For any solver of this problem, such as the tape's."""
        chosen = self._parameters.get("snes_linesearch_type")
        self.searches = (chosen,) if chosen else _LINE_SEARCHES
        self.iterations = 0
        """Each solve adds its own."""

        is_free = preset == "auto" and not own and self._parameters["pc_type"] == "lu"
        is_3d = space.mesh().unique().topological_dimension == 3
        is_costly = is_free and is_3d and space.dim() > _COSTLY_TO_FACTORISE
        self._on_trial = is_costly and has_a_linear_space_below(space) and nullspace is None
        if self._on_trial:
            patience = {"ksp_max_it": _MOST_MULTIGRID_ITERATIONS}
            self._use(solver_preset("multigrid", space) | patience)
        elif is_costly:
            self._use_kept_factors()
        else:
            self._use(self._parameters)

    def _use(self, parameters: dict[str, Json]) -> None:
        if takes_blocks(parameters) and self._problem.u.function_space().block_size > 1:
            parameters = {"mat_type": "baij"} | parameters
        self.solver = fd.NonlinearVariationalSolver(
            self._problem,
            **self.options | {"solver_parameters": parameters},
            # Spreads a prescribed motion through the body, rather than into one layer of cells.
            pre_apply_bcs=False,
        )
        if parameters.get("mat_type") == "baij":
            _keep_blocks_whole(self.solver)

    def _use_kept_factors(self) -> None:
        self._use(self._parameters | _KEPT_FACTORS)
        _renew_factors(self.solver.snes.ksp)

    def converges(self, search: str, tolerance: float) -> bool:
        """From the unknown as it stands. A residual below the ``tolerance`` is always enough."""
        snes = self.solver.snes
        start = self._problem.u.copy(deepcopy=True) if self._on_trial else None
        snes.setTolerances(atol=max(tolerance, self._parameters.get("snes_atol", 1e-50)))
        snes.getLineSearch().setType(search)
        with suppress(fd.ConvergenceError):
            try:
                self.solver.solve()
                return True
            finally:
                self.iterations += snes.getIterationNumber()
        was_too_slow = snes.getConvergedReason() == snes.ConvergedReason.DIVERGED_LINEAR_SOLVE
        if self._on_trial and was_too_slow:
            self._on_trial = False
            self._use_kept_factors()
            self._problem.u.assign(start)
            return self.converges(search, tolerance)
        return False
