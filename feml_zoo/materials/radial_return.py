"""J2 plasticity with isotropic hardening: the implicit update that every material here shares."""

from dataclasses import dataclass

import numpy as np

from feml_zoo.materials.roots import increasing_root
from feml_zoo.materials.slots import Law, call, is_constant
from feml_zoo.materials.tensors import Tensor, dev, spherical, squared_norm, trace
from feml_zoo.operators.piecewise import Piecewise, horner, select
from feml_zoo.operators.scalars import (
    Scalar,
    chain,
    if_above,
    is_ufl,
    maximum,
    minimum,
    plain,
    sqrt,
)

_TINY = 1e-30  # inside roots: at zero strain their slope would put NaN in the Jacobian
# A point that rests on the yield surface counts as elastic. Its tangent is then the elastic one,
# from which Newton's method finds unloading as surely as further loading.
_ON_SURFACE = 1e-9


@dataclass(frozen=True)
class Return:
    """The end of a step."""

    stress: Tensor
    deviator: Tensor
    elastic_strain: Tensor
    flow: Tensor
    """The increment of the plastic strain tensor."""
    plastic_strain: Scalar
    von_mises: Scalar
    compression: Scalar
    """κ = max(−tr ε, 0)."""
    error: Scalar
    """By how much the yield condition is missed, relative to the yield stress."""


def _crossing(curve: Piecewise, stiffness: Scalar, level: Scalar, iterations: int) -> Scalar:
    """The p at which stiffness·p + σ_y(p) = level, in UFL.

    The left side rises, so its values at the knots tell which cubic holds the root. From that
    cubic's chord, Newton's method needs two steps.
    """
    knots, columns = curve.knots.tolist(), curve.columns()
    widths = [0.0, *np.diff(knots).tolist(), 0.0]
    chords = [b + w * (c + w * d) for b, c, d, w in zip(*columns[2:], widths)]
    origin, *row, chord = select(
        lambda i: level < stiffness * knots[i] + columns[1][i + 1], [*columns, chords]
    )

    def residual(t: Scalar, rest: Scalar) -> Scalar:
        return t * stiffness + chain(t, *horner(row, plain(t))) - rest

    rest = level - stiffness * origin
    start = (rest - row[0]) / (stiffness + chord)
    return origin + increasing_root(residual, [rest], start, None, iterations)


def _plastic_increment(
    hardening: Law, p: Scalar, stiffness: Scalar, trial: Scalar, iterations: int | None
) -> Scalar:
    """Δp from  q_trial − 3G Δp = σ_y(p + Δp),  and 0 where the step is elastic."""
    if is_ufl(trial) and hasattr(hardening, "curve_for"):
        level = trial + stiffness * p
        increment = _crossing(hardening.curve_for(trial), stiffness, level, iterations or 2) - p
        return if_above(increment * stiffness, _ON_SURFACE * level, increment, 0.0)
    old = call(hardening, plain(p))
    threshold = old * (1 + _ON_SURFACE)
    # Elastic points solve for a state just beyond yield, which keeps every slope finite.
    target = maximum(trial, threshold)
    increment = most = (target - old) / stiffness
    if not is_constant(hardening):

        def residual(dp: Scalar, p: Scalar, stiffness: Scalar, target: Scalar) -> Scalar:
            return dp * stiffness + call(hardening, dp + p) - target

        args = (p, stiffness, target)
        increment = increasing_root(residual, args, most, (0.0, most), iterations or 5)
    return if_above(trial, threshold, increment, 0.0)


def _thickness_strain(
    modulus: Law, poisson: Scalar, hardening: Law, trial: Tensor, p: Scalar, iterations: int | None
) -> tuple[Scalar, Scalar]:
    """Plane stress: (the trial elastic ε_33, β), where the return scales the deviator by β.

    σ_33 = 0 gives ε_33 in terms of β, which leaves one equation: the yield condition.
    """
    bulk_over_shear = 2 * (1 + poisson) / (3 * (1 - 2 * poisson))
    area = trial[0, 0] + trial[1, 1]
    difference = trial[0, 0] - trial[1, 1]
    in_plane = (difference * difference + 4 * trial[0, 1] * trial[0, 1]) / 3 + _TINY

    def state(beta: Scalar, area: Scalar, in_plane: Scalar) -> tuple[Scalar, Scalar, Scalar]:
        thinning = area * (bulk_over_shear / (beta * (4 / 3) + bulk_over_shear))
        volume = (area - thinning) * 1.5
        stiffness = call(modulus, maximum(-volume, 0.0)) * (1.5 / (1 + poisson))
        return volume, sqrt(thinning * thinning + in_plane), stiffness

    def residual(beta: Scalar, area: Scalar, in_plane: Scalar, p: Scalar) -> Scalar:
        _, strain, stiffness = state(beta, area, in_plane)
        return beta * strain * stiffness - call(hardening, (1 - beta) * strain + p)

    _, strain, stiffness = state(1.0, plain(area), plain(in_plane))
    first = _plastic_increment(hardening, plain(p), stiffness, stiffness * strain, 1)
    most = 1 - 1e-14
    start = minimum(1 - first / strain, most)
    beta = increasing_root(residual, (area, in_plane, p), start, (0.0, most), iterations or 4)
    beta = if_above(first, 0.0, beta, 1.0)
    return state(beta, area, in_plane)[0] - area, beta


def radial_return(
    modulus: Law,
    poisson: Scalar,
    hardening: Law,
    trial: Tensor,
    p: Scalar,
    plane_stress: bool = False,
    iterations: int | None = None,
) -> Return:
    """Return a trial elastic strain to the yield surface, with E(κ) and σ_y(p) both implicit."""
    if plane_stress:
        thickness, beta = _thickness_strain(modulus, poisson, hardening, trial, p, iterations)
        given = trial
        trial = Tensor(lambda i, j: thickness if i == j == 2 else given[i, j], symmetric=True)
    volume, shape = trace(trial), dev(trial)
    compression = maximum(-volume, 0.0)
    young = call(modulus, compression)
    shear, bulk = young / (2 * (1 + poisson)), young / (3 * (1 - 2 * poisson))
    strain = sqrt(squared_norm(shape) * (2 / 3) + _TINY)
    trial_stress = strain * shear * 3
    if plane_stress:
        increment = (1 - beta) * strain
    else:
        increment = _plastic_increment(hardening, p, shear * 3, trial_stress, iterations)
        beta = 1 - increment / strain
    deviator, flow = shape * (beta * shear * 2), shape * (1 - beta)
    von_mises, p = beta * trial_stress, p + increment
    excess = plain(von_mises) / call(hardening, plain(p)) - 1
    return Return(
        stress=deviator + spherical(volume * bulk),
        deviator=deviator,
        elastic_strain=trial - flow,
        flow=flow,
        plastic_strain=p,
        von_mises=von_mises,
        compression=compression,
        error=if_above(increment, 0.0, abs(excess), maximum(excess, 0.0)),
    )
