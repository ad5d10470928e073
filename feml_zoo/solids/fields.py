"""Operators on Firedrake fields."""

from collections.abc import Callable, Sequence

import firedrake as fd
import numpy as np
import ufl
from pyadjoint import stop_annotating

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import InputError
from feml_zoo.operators.learned import Learned
from feml_zoo.operators.network import Network
from feml_zoo.solids.points import degree_of
from feml_zoo.solids.taping import Operation, map_values


def nodal_values(field: Expr, region: Expr = None) -> Array:
    """This rank's values of a scalar field, at the nodes that touch the measure ``region``."""
    if field.ufl_shape:
        raise InputError(f"An operator takes a scalar field, not one of shape {field.ufl_shape}.")
    with stop_annotating():
        if not isinstance(field, fd.Function):
            mesh = ufl.domain.extract_unique_domain(field)
            if mesh is None:
                return np.array([float(field)])
            family = "DG" if mesh.ufl_cell().is_simplex else "DQ"
            degree = max([1, *(degree_of(f) for f in _spaces(field))])
            space = fd.FunctionSpace(mesh, family, degree, variant="equispaced")
            field = fd.Function(space).interpolate(field)
        if region is None:
            return field.dat.data_ro
        test = fd.TestFunction(field.function_space())
        touch = np.abs(fd.assemble(test * _uneven_weight(field) * region).dat.data_ro)
    return field.dat.data_ro[touch > 1e-12 * touch.max(initial=0)]


def _spaces(expression: Expr) -> list[fd.FunctionSpace]:
    return [f.function_space() for f in ufl.algorithms.extract_coefficients(expression)]


def _uneven_weight(field: Expr) -> Expr:
    """A positive weight, without which some quadratic basis functions integrate to zero."""
    mesh = field.function_space().mesh()
    local = ufl.classes.CellCoordinate(mesh)
    return 1 + sum((i + 1.3) * local[i] ** 2 for i in range(mesh.topological_dimension))


def extremes(field: Expr, region: Expr = None) -> list[float]:
    """The least and the greatest value on each rank."""
    values = nodal_values(field, region)
    own = [values.min(), values.max()] if values.size else []
    mesh = ufl.domain.extract_unique_domain(field)
    return own if mesh is None else [x for part in mesh.comm.allgather(own) for x in part]


def joint_points(law: Learned, fields: Sequence[Expr], region: Expr = None) -> Array:
    """The outermost rows of inputs, from all ranks, of a law of several fields."""
    vector = fd.as_vector(list(fields))
    if (mesh := ufl.domain.extract_unique_domain(vector)) is None:
        return np.array([[float(field) for field in fields]])
    spaces = _spaces(vector)
    if any(space.ufl_element().family() == "Quadrature" for space in spaces):
        space = next(s for s in spaces if s.ufl_element().family() == "Quadrature")
        space = fd.FunctionSpace(
            mesh, (space.ufl_element().sub_elements or [space.ufl_element()])[0]
        )
    else:
        family = "CG" if all(s.ufl_element() in fd.H1 for s in spaces) else "DG"
        space = fd.FunctionSpace(
            mesh, family, max([1, *map(degree_of, spaces)]), variant="equispaced"
        )
    with stop_annotating():
        columns = [
            nodal_values(fd.Function(space).interpolate(ufl.as_ufl(f)), region) for f in fields
        ]
    return np.vstack(mesh.comm.allgather(law.outermost(np.column_stack(columns))))


def _holds_point_values(element: Expr) -> bool:
    if element.family() == "TensorProductElement":
        return all(map(_holds_point_values, element.factor_elements))
    families = ("Lagrange", "Discontinuous Lagrange", "Q", "DQ", "Real", "Quadrature")
    return element.family() in families and element.variant() in (None, "spectral", "equispaced")


class _Pointwise(Operation):
    def __init__(self, network: Network) -> None:
        self.network = network

    def __call__(self, x: Array) -> Array:
        return self.network.evaluate(x)[0]

    def push(self, x: Array, change: Array) -> Array:
        return self.network.evaluate(x)[1] * change

    def pull(self, x: Array, adjoint: Array) -> Array:
        return self.push(x, adjoint)

    def bend(self, x: Array, change: Array, adjoint: Array) -> Array:
        step = 1e-6 * (self.network.continuation.high - self.network.continuation.low)
        return (self.push(x + step, change) - self.push(x - step, change)) / (2 * step) * adjoint


def apply(
    network: Network, function: fd.Function, name: str, check: Callable[[Expr], bool]
) -> fd.Function:
    """Encode a Function as its degrees of freedom, process each, and decode in the same space."""
    if not isinstance(function, fd.Function):
        raise InputError(
            "apply takes a Firedrake Function. For an expression, call the law itself."
        )
    space = function.function_space()
    if function.ufl_shape or not _holds_point_values(space.ufl_element()):
        raise InputError(
            "apply needs a scalar Function whose degrees of freedom are point values. "
            "Interpolate into a CG or DG space first."
        )
    check(function)
    return map_values(_Pointwise(network), function, fd.Function(space, name=name))
