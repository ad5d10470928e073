"""Comparing a user's own Firedrake solve with measurements, on pyadjoint's tape."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import firedrake as fd
import numpy as np
import ufl
from numpy.typing import ArrayLike
from pyadjoint import AdjFloat, Block, annotate_tape, get_working_tape
from pyadjoint.block_variable import BlockVariable
from scipy import sparse

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import InputError
from feml_zoo.experiments.observations import weighted
from feml_zoo.experiments.probes import Probes
from feml_zoo.experiments.vectors import own_part, whole_vector
from feml_zoo.solids.reactions import Support, direction_moves, virtual_motion
from feml_zoo.solids.taping import like


@dataclass(frozen=True)
class Misfit:
    """Residuals in units of the noise, and the taped sum of their squares. Add them up."""

    squares: AdjFloat
    residual: Array
    stated: bool
    levels: Array = field(default_factory=lambda: np.empty((0, 2)))
    """For each residual, its noise and the size of what was measured."""

    def __add__(self, other: object) -> Misfit:
        if not isinstance(other, Misfit):
            return self if type(other) in (int, float) and other == 0 else NotImplemented
        residual = np.append(self.residual, other.residual)
        return Misfit(
            self.squares + other.squares,
            residual,
            self.stated and other.stated,
            np.vstack([self.levels, other.levels]),
        )

    __radd__ = __add__


class _SquaresBlock(Block):
    """|matrix @ f − target|²."""

    def __init__(self, function: fd.Function, matrix: sparse.csr_array, target: Array) -> None:
        super().__init__()
        self.matrix, self.target = matrix, target
        self.add_dependency(function)

    def recompute_component(self, inputs: Sequence[Expr], *unused: object) -> AdjFloat:
        return AdjFloat(np.sum((self.matrix @ whole_vector(inputs[0]) - self.target) ** 2))

    def evaluate_adj_component(
        self, inputs: Sequence[Expr], adjoints: Sequence[Expr], *unused: object
    ) -> fd.Cofunction:
        residual = self.matrix @ whole_vector(inputs[0]) - self.target
        return self._pulled(inputs[0], 2 * float(adjoints[0]) * residual)

    def evaluate_tlm_component(
        self, inputs: Sequence[Expr], tangents: Sequence[Expr], *unused: object
    ) -> AdjFloat:
        residual = self.matrix @ whole_vector(inputs[0]) - self.target
        return AdjFloat(2 * residual @ (self.matrix @ whole_vector(tangents[0])))

    def evaluate_hessian_component(
        self,
        inputs: Sequence[Expr],
        hessians: Sequence[Expr],
        adjoints: Sequence[Expr],
        variable: BlockVariable,
        *unused: object,
    ) -> fd.Cofunction:
        pull = float(hessians[0]) * (self.matrix @ whole_vector(inputs[0]) - self.target)
        if variable.tlm_value is not None:
            pull += float(adjoints[0]) * (self.matrix @ whole_vector(variable.tlm_value))
        return self._pulled(inputs[0], 2 * pull)

    def _pulled(self, function: fd.Function, pull: Array) -> fd.Cofunction:
        return like(function, own_part(function, pull @ self.matrix), dual=True)


def _linear_misfit(
    function: fd.Function,
    matrix: sparse.csr_array,
    data: Array,
    noise: ArrayLike | None,
    relative: float | None,
) -> Misfit:
    stated = noise is not None or relative is not None
    if np.isnan(data).all():
        return Misfit(AdjFloat(0.0), np.empty(0), stated)
    target, deviation = (part.ravel() for part in weighted(data, noise, relative))
    seen = np.flatnonzero(np.isfinite(target))
    levels = np.column_stack([deviation, np.abs(target)])[seen]
    matrix, target = (
        sparse.diags_array(1 / deviation[seen]) @ matrix[seen],
        (target / deviation)[seen],
    )
    residual = matrix @ whole_vector(function) - target
    squares = AdjFloat(residual @ residual)
    if annotate_tape():
        get_working_tape().add_block(block := _SquaresBlock(function, matrix, target))
        block.add_output(squares.block_variable)
    return Misfit(squares, residual, stated, levels)


def point_misfit(
    function: fd.Function,
    probes: Probes,
    data: ArrayLike,
    noise: ArrayLike | None = None,
    relative_noise: float | None = None,
) -> Misfit:
    """The misfit of a field against values at scattered points.

    Args:
        function: The simulated field.
        probes: The points, as Probes of its space.
        data: What was measured there, with NaN for the gaps.
        noise: The standard deviation of each value. By default it is estimated from the fit.
        relative_noise: Instead, that as a share of each value.
    """
    data = np.asarray(data, dtype=float)
    if probes(function).shape != data.shape:
        raise InputError(f"The probes give values of shape {probes.shape}, not {data.shape}.")
    return _linear_misfit(function, probes.matrix, data, noise, relative_noise)


def field_misfit(
    function: fd.Function,
    data: fd.Function,
    noise: float | None = None,
    relative_noise: float | None = None,
) -> Misfit:
    """The misfit of a field against a measured one, node by node.

    Args:
        function: The simulated field.
        data: A Function in the same space, with NaN for the gaps.
        noise: The standard deviation of each value. By default it is estimated from the fit.
        relative_noise: Instead, that as a share of each value.
    """
    if not isinstance(data, fd.Function) or data.function_space() != function.function_space():
        raise InputError("The measured field must be a Function in the space of the solution.")
    values = whole_vector(data)
    identity = sparse.eye_array(len(values), format="csr")
    return _linear_misfit(function, identity, values, noise, relative_noise)


def _holds_a_field_of(F: Expr, direction: Expr) -> bool:
    direction = fd.as_vector(direction) if isinstance(direction, tuple | list) else direction
    fields = set(ufl.algorithms.extract_coefficients(direction)) & set(F.coefficients())
    return any(field.ufl_element().family() != "Real" for field in fields)


def reaction_misfit(
    F: Expr,
    bc: Support,
    data: float,
    noise: float | None = None,
    relative_noise: float | None = None,
) -> Misfit:
    """The misfit of a reaction against a measured force. Call it before ``commit``.

    Args:
        F: The residual form.
        bc: A DirichletBC on one component, or a pair (DirichletBC, direction).
        data: The force.
        noise: The standard deviation of each value. By default it is estimated from the fit.
        relative_noise: Instead, that as a share of each value.
    """
    stated = noise is not None or relative_noise is not None
    if np.isnan(data):
        return Misfit(AdjFloat(0.0), np.empty(0), stated)
    target, deviation = weighted(data, noise, relative_noise)
    (test,) = F.arguments()
    if isinstance(bc, tuple) and direction_moves(bc) and _holds_a_field_of(F, bc[1]):
        raise InputError(
            "reaction_misfit cannot differentiate a direction that moves with the solution. Write "
            "the lever arms with the prescribed motion of the support instead."
        )
    reaction = fd.assemble(fd.replace(F, {test: virtual_motion(test.function_space(), bc)}))
    residual = (reaction - float(target)) / float(deviation)
    return Misfit(
        residual * residual,
        np.array([float(residual)]),
        stated,
        np.array([[deviation, abs(target)]]),
    )
