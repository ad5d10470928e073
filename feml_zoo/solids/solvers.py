"""Tested PETSc options for Newton's method on these materials."""

from itertools import combinations

import firedrake as fd
from firedrake.petsc import PETSc
from pyadjoint import stop_annotating

from feml_zoo.errors import check_choice
from feml_zoo.files import Json

PRESETS = ("auto", "direct", "multigrid")
_NEWTON = {"snes_max_it": 25, "snes_rtol": 1e-8, "snes_stol": 1e-10}
KEPT_FACTORS = {
    "ksp_type": "fgmres",
    "ksp_gmres_restart": 100,
    "ksp_max_it": 100,
    "ksp_rtol": 1e-3,
    "snes_lag_preconditioner": -2,
    "snes_lag_preconditioner_persists": True,
}
_AGGREGATION = {
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.01,
    "pc_gamg_coarse_eq_limit": 1000,
    "pc_gamg_reuse_interpolation": True,
    "mg_levels_pc_type": "sor",
    "mg_levels_ksp_max_it": 1,
    "mg_coarse_pc_type": "redundant",
}


def solver_preset(name: str, space: fd.FunctionSpace) -> dict[str, Json]:
    """The solver parameters of this ``name``, for a problem on ``space``.

    "direct" is LU. "multigrid" is GMRES, since E(κ) makes the tangent unsymmetric, with smoothed
    aggregation; for a solid, pass ``near_nullspace=rigid_body_modes(space)`` with it.
    "auto" takes multigrid for large 3D problems.
    """
    check_choice("solver preset", name, PRESETS)
    mesh, size = space.mesh().unique(), space.dim()
    solid = mesh.topological_dimension == 3
    if name == "multigrid" or (name == "auto" and solid and size > 200_000):
        krylov = {"ksp_type": "gmres", "ksp_gmres_restart": 100, "ksp_max_it": 600}
        return _NEWTON | krylov | {"ksp_pc_side": "right", "ksp_rtol": 1e-4} | _AGGREGATION
    small = mesh.comm.size == 1 and size < (1500 if solid else 12_000)
    package: dict[str, Json] = {"pc_factor_mat_solver_type": "petsc" if small else "mumps"}
    if len(space) > 1:  # a pressure has zeros on the diagonal, so the factors need pivots, and room
        package = {"pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 200}
    return _NEWTON | {"ksp_type": "preonly", "pc_type": "lu"} | package


LINE_SEARCHES = ("bt", "basic")
"""To be tried in turn. Backtracking tames a wild step; but from a point on the yield surface the
elastic tangent may give no descent at all, and there full steps get through."""


def factorising_is_costly(space: fd.FunctionSpace) -> bool:
    """Whether a factorisation costs as much as some dozens of solves with it."""
    return space.mesh().unique().topological_dimension == 3 and space.dim() > 5000


def renew_factors(ksp: PETSc.KSP, most: int = 12) -> None:
    """With KEPT_FACTORS, factorise again once GMRES has needed more than ``most`` iterations.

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
        stale = ksp.getIterationNumber() > most or ksp.getConvergedReason() < 0

    ksp.setPreSolve(before)
    ksp.setPostSolve(after)


def rigid_motions(space: fd.FunctionSpace) -> list[fd.Function]:
    """The translations, then the rotations about the middle of the nodes."""
    x, size = fd.SpatialCoordinate(space.mesh()), space.mesh().geometric_dimension
    with stop_annotating():
        positions = fd.Function(space).interpolate(x).dat.data_ro
    positions = positions - space.comm.allreduce(positions.sum(axis=0)) / (space.dim() / size)
    modes = [fd.Function(space) for _ in range(size * (size + 1) // 2)]
    for i in range(size):
        modes[i].dat.data_wo[:, i] = 1
    for mode, (i, j) in zip(modes[size:], combinations(range(size), 2)):
        mode.dat.data[:, i], mode.dat.data[:, j] = -positions[:, j], positions[:, i]
    return modes


def rigid_body_modes(space: fd.FunctionSpace) -> fd.VectorSpaceBasis:
    """The translations and rotations of the displacement ``space``, as a nullspace or
    a near one."""
    with stop_annotating():
        basis = fd.VectorSpaceBasis(rigid_motions(space))
        basis.orthonormalize()
    return basis
