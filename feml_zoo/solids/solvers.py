"""Tested PETSc options for Newton's method on these materials."""

import firedrake as fd

from feml_zoo.errors import check_choice
from feml_zoo.files import Json
from feml_zoo.solids.multigrid import TwoLevels, has_a_linear_space_below

PRESETS = ("auto", "direct", "multigrid")
_NEWTON = {"snes_max_it": 25, "snes_rtol": 1e-8, "snes_stol": 1e-10}
_AGGREGATION = {
    "pc_type": "gamg",
    "pc_gamg_threshold": 0.01,
    "pc_gamg_coarse_eq_limit": 1000,
    "pc_gamg_reuse_interpolation": True,
    "mg_levels_pc_type": "sor",
    "mg_levels_ksp_max_it": 1,
    "mg_coarse_pc_type": "redundant",
}
_TWO_LEVELS = {
    "pc_type": "python",
    "pc_python_type": f"{TwoLevels.__module__}.{TwoLevels.__name__}",
    "two_levels_mg_levels_ksp_type": "richardson",
    "two_levels_mg_levels_ksp_max_it": 1,
    "two_levels_mg_levels_pc_type": "sor",
    **{f"two_levels_mg_coarse_{key}": value for key, value in _AGGREGATION.items()},
}
_LEAST_FOR_MULTIGRID = 200_000


def solver_preset(name: str, space: fd.FunctionSpace) -> dict[str, Json]:
    """The solver parameters of this ``name``, for a problem on ``space``.

    "direct" is LU. "multigrid" is GMRES, since E(κ) makes the tangent unsymmetric. Its coarse level
    is the linear space of the same mesh, and below that comes smoothed aggregation. For a solid of
    linear elements, pass ``near_nullspace=rigid_body_modes(space)`` with it.
    "auto" takes multigrid for 3D problems of over 200,000 unknowns.
    """
    check_choice("solver preset", name, PRESETS)
    mesh, size = space.mesh().unique(), space.dim()
    solid = mesh.topological_dimension == 3
    if name == "multigrid" or (name == "auto" and solid and size > _LEAST_FOR_MULTIGRID):
        krylov = {"ksp_type": "gmres", "ksp_gmres_restart": 100, "ksp_max_it": 600}
        levels = _TWO_LEVELS if has_a_linear_space_below(space) else _AGGREGATION
        return _NEWTON | krylov | {"ksp_pc_side": "right", "ksp_rtol": 1e-4} | levels
    # PETSc's own LU starts faster, and MUMPS gains on it the more entries each row has.
    least_for_mumps = 700 if solid else 2500 if space.value_size > 1 else 12_000
    small = mesh.comm.size == 1 and size < least_for_mumps
    package: dict[str, Json] = {"pc_factor_mat_solver_type": "petsc" if small else "mumps"}
    if len(space) > 1:  # a pressure has zeros on the diagonal, so the factors need pivots, and room
        package = {"pc_factor_mat_solver_type": "mumps", "mat_mumps_icntl_14": 200}
    return _NEWTON | {"ksp_type": "preonly", "pc_type": "lu"} | package


def preset_with(name: str, space: fd.FunctionSpace, own: dict[str, Json]) -> dict[str, Json]:
    """A user's ``own`` options for a preconditioner are meant for aggregation alone."""
    preset = solver_preset(name, space)
    if preset["pc_type"] == "python" and any(key.startswith(("pc_", "mg_")) for key in own):
        preset = {key: preset[key] for key in preset if key not in _TWO_LEVELS} | _AGGREGATION
    return preset | own


def takes_blocks(parameters: dict[str, Json]) -> bool:
    """A matrix of blocks is assembled and applied faster, but few preconditioners take one."""
    return parameters.get("pc_python_type") == _TWO_LEVELS["pc_python_type"]
