"""Making sense of what ``attach`` is given."""

from typing import TypeAlias

import firedrake as fd
import numpy as np
import ufl
from numpy.typing import ArrayLike

from feml_zoo.arrays import Expr, is_ufl
from feml_zoo.errors import InputError
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.tensors import Tensor
from feml_zoo.materials.point import Kinematics
from feml_zoo.solids.points import Points, degree_of

Given: TypeAlias = ArrayLike | Expr | None
"""Numbers, or anything in UFL."""


def _spaces_read(u: Expr) -> list[tuple[fd.Function, fd.FunctionSpace]]:
    """Each field in an expression with its space; of a mixed one, only the parts that are read."""
    found, indexed = [], ufl.algorithms.analysis.extract_type(u, ufl.classes.Indexed)
    for function in ufl.algorithms.extract_coefficients(u):
        spaces = list(function.function_space()) if isinstance(function, fd.Function) else []
        ends = np.cumsum([space.value_size for space in spaces])
        entries = [x.ufl_operands[1][0] for x in indexed if x.ufl_operands[0] is function]
        fixed = [int(i) for i in entries if isinstance(i, ufl.classes.FixedIndex)]
        parts = set(np.searchsorted(ends, fixed, side="right")) if len(spaces) > 1 else ()
        found += [(function, space) for i, space in enumerate(spaces) if not parts or i in parts]
    return found


def displacement(u: Expr) -> tuple[fd.Function, fd.FunctionSpace]:
    """(the Function that holds a displacement, the displacement's own space)."""
    if not (read := _spaces_read(u) if is_ufl(u) else []):
        raise InputError(
            f"attach needs the displacement as a Firedrake Function, not a {type(u).__name__}."
        )
    mesh = read[0][1].mesh().unique()
    size = mesh.geometric_dimension
    read = [(f, s) for f, s in read if s.value_shape == (size,) and s.ufl_element() in fd.H1]
    read = [(f, s) for f, s in read if s.ufl_element().family() != "Real"]
    if u.ufl_shape != (size,) or not read or size not in (2, 3):
        raise InputError(
            f"A displacement is a continuous vector field on a 2D or 3D mesh, but this field has "
            f"shape {u.ufl_shape} in {size}D. Use VectorFunctionSpace(mesh, 'CG', degree)."
        )
    if mesh.topological_dimension != size:
        raise InputError("The mesh is a surface in space. Solids need a flat 2D or a 3D mesh.")
    return max(read, key=lambda pair: degree_of(pair[1]))


def choose_kinematics(mesh: fd.MeshGeometry, name: str | None) -> Kinematics:
    size = mesh.geometric_dimension
    kinematics = Kinematics(name or ("3d" if size == 3 else "plane_strain"))
    if (kinematics.name == "3d") != (size == 3):
        raise InputError(f"The kinematics {name!r} do not fit a {size}D mesh.")
    if name == "axisymmetric":
        radii = mesh.coordinates.dat.data_ro[:, 0]
        if mesh.comm.allreduce(int(np.any(radii < -1e-9 * np.abs(radii).max(initial=0)))):
            raise InputError("In axisymmetry x is the radius, so the mesh must lie in x ≥ 0.")
    return kinematics


def _entry(x: Expr) -> Value:
    if isinstance(x, ufl.classes.ConstantValue) or not is_ufl(x):
        return Binding.current().number(float(x)) if float(x) else 0.0
    return Binding.current().value(x)


def scalar(name: str, given: Given) -> Value | None:
    """A time step or a temperature, as an input of the kernel."""
    if given is None:
        return None
    if not is_ufl(given) and not (np.ndim(given) == 0 and 0 < float(given) < np.inf):  # type: ignore[arg-type]
        raise InputError(f"{name} must be a field, or a number above 0, in seconds or kelvin.")
    return Binding.current().value(given)


def _component(given: Expr, i: int, j: int) -> Expr:
    """Looks into a conditional, so that an entry which is zero either way is known to be."""
    if not isinstance(given, ufl.classes.Conditional):
        return given[i, j]
    condition, *branches = given.ufl_operands
    first, second = (_component(branch, i, j) for branch in branches)
    return first if bool(first == second) else ufl.conditional(condition, first, second)


def tensor(name: str, given: Expr, points: Points) -> Tensor | None:
    """A 3 × 3 tensor, or on a 2D mesh a 2 × 2 one, as inputs of the kernel."""
    if given is None:
        return None
    rotation, plane = name == "orientation", points.mesh.geometric_dimension
    try:
        given = given if is_ufl(given) else fd.as_tensor(np.asarray(given, dtype=object).tolist())
        size = given.ufl_shape[0]
    except (TypeError, ValueError, IndexError):
        size = 0
    if size not in (3, plane) or given.ufl_shape != (size, size):
        raise InputError(
            f"{name} must be a 3 × 3 tensor, or 2 × 2 on a 2D mesh: numbers or UFL. "
            "For the same value in every direction, multiply it by Identity(3)."
        )
    entries = [[_component(given, i, j) for j in range(size)] for i in range(size)]
    values = points.sample([x for row in entries for x in row] + [1.0])[points.used, :-1]
    values = values.reshape(-1, size, size)
    if rotation:
        square = np.abs(values @ values.transpose(0, 2, 1) - np.eye(size)).max(initial=0) < 1e-6
        sound, wanted = square and (np.linalg.det(values) > 0).all(), "a rotation"
    else:
        skew = np.abs(values - values.transpose(0, 2, 1)).max(initial=0)
        sound, wanted = skew <= 1e-9 * np.abs(values).max(initial=0), "symmetric"
    if points.anywhere(not sound):
        raise InputError(f"{name} must be finite and {wanted} at every point.")
    return Tensor(
        lambda i, j: _entry(entries[i][j]) if max(i, j) < size else float(rotation and i == j),
        symmetric=not rotation,
    )
