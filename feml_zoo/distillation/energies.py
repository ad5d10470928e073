"""The Ogden or hyperfoam energy that is nearest to a hyperelastic material, within its envelope."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.optimize import least_squares, nnls

from feml_zoo.arrays import Array
from feml_zoo.errors import ConvergenceError, InputError
from feml_zoo.materials.hyperelasticity import Hyperelastic, term_inputs

# For each mode: how many directions are driven, and how many are free.
_MODES = {"uniaxial": (1, 2), "equibiaxial": (2, 1), "planar": (1, 1)}
_POWERS = (-20.0, -6.0, -2.0, 1.3, 4.0, 8.0, 20.0)
_BOUNDS = ([-40, -40, -40, -7], 40)  # of the powers and ln β; a smaller β is lost in rounding
_ROUNDS, _GIVEN_UP = 5, 0.2  # with a larger miss, least squares has given up a part of a curve
_NEARLY_INCOMPRESSIBLE = 0.03  # of the volume


@dataclass(frozen=True)
class Energy:
    """W = Σ 2μ/α² (λ₁^α + λ₂^α + λ₃^α − 3) at constant volume; a foam adds (J^(−αβ) − 1)/β."""

    moduli: list[float]
    powers: list[float]
    beta: float | None
    """None for Ogden's form."""
    errors: dict[str, float]
    """In each mode, the largest miss of the nominal stress, over its peak."""
    ranges: dict[str, tuple[float, float]]
    """The stretches on which that was measured."""
    relative_error: float = 0.0
    """The largest miss in any mode, over the model's stress at that same stretch."""

    @property
    def max_error(self) -> float:
        return max(self.errors.values())

    @property
    def formula(self) -> str:
        """In Python syntax, of the principal stretches l1, l2 and l3, and of J."""
        return " + ".join(
            f"{2 * mu / a**2:.6g}*(l1**{a:.6g} + l2**{a:.6g} + l3**{a:.6g} - 3"
            + (f" + (J**{-a * self.beta:.6g} - 1)/{self.beta:.6g})" if self.beta else ")")
            for mu, a in zip(self.moduli, self.powers)
        )

    def notes(self) -> list[str]:
        misses = [
            f"{100 * error:.1f} % in the {mode} mode, at stretches from {low:.3g} to {high:.3g}"
            for (mode, error), (low, high) in zip(self.errors.items(), self.ranges.values())
        ]
        return [
            f"It misses the model's nominal stress by up to {100 * self.relative_error:.1f} % of "
            f"that stress. Over the peak, it misses by up to: {'; '.join(misses)}."
        ]


def curve_in_envelope(material: Hyperelastic, mode: str) -> tuple[Array, Array, Array]:
    """(stretch, nominal stress, J) each way from rest, as far as the envelope reaches."""
    laws, found = material.operators, []
    widest = max(
        [np.abs(np.log(np.maximum(law.envelopes[0], 0.1))).max() for law in laws.values()] or [0.4]
    )
    for sign in (-1, 1):
        stretch = np.exp(sign * min(2 * widest, 2.1) * np.linspace(0, 1, 41)[1:] ** 1.5)
        for size in (40, 30, 20, 10):  # far outside its envelope, a test may have no solution
            try:
                result = material.quiet().homogeneous(mode, stretch[:size] - 1)
                break
            except ConvergenceError:
                if size == 10:
                    raise
        third = 1 + result.thickness_strain
        second = {"uniaxial": third, "equibiaxial": stretch[:size], "planar": 1 + 0 * third}[mode]
        all_three, inside = np.array([stretch[:size], second, third]), np.ones(size, dtype=bool)
        for name, law in laws.items():
            x = np.atleast_2d(term_inputs(name, all_three))
            inside &= x.max(axis=0) <= law.envelopes[0][1] + 1e-3
            inside &= x.min(axis=0) >= min(law.envelopes[0][0], 1) - 1e-3
        kept = np.logical_and.accumulate(inside)
        found.append(
            np.array([stretch[:size], result.nominal_stress, all_three.prod(axis=0)])[:, kept]
        )
    stretch, stress, volume = np.hstack(found)
    return stretch, stress, volume


def nearest_energy(material: Hyperelastic, foam: bool | None = None) -> Energy:
    """Three terms with positive moduli. By default the form follows from the change of volume."""
    curves = {
        mode: curve for mode in _MODES if len((curve := curve_in_envelope(material, mode))[0])
    }
    if not curves:
        raise InputError(f"The envelope of {material.name} holds none of the standard tests.")
    swells = max(np.abs(J - 1).max() for _, _, J in curves.values()) > _NEARLY_INCOMPRESSIBLE
    if foam is not None and foam != swells:
        own = ("changes its volume", "hyperfoam") if swells else ("keeps its volume", "ogden")
        raise InputError(f"{material.name} {own[0]}, which that form cannot follow. Use {own[1]}.")
    stresses = [stress for _, stress, _ in curves.values()]
    # Misses count as shares of each stress, or the small strains would hardly count at all.
    sizes_of = {mode: np.abs(stress) + 1e-300 for mode, stress in zip(curves, stresses)}
    target = np.concatenate([stress / size for stress, size in zip(stresses, sizes_of.values())])

    weights = np.ones_like(target)

    def fitted(x: Array) -> tuple[Array, Array]:
        """(the best moduli for these powers and ln β, their misses)."""
        powers, rows = x[:3, None], []
        for mode, (stretch, _, _) in curves.items():
            driven, free = _MODES[mode]
            thinning = driven / (free + (np.exp(-x[3]) if swells else 0))
            terms = 2 / powers * (stretch**powers - stretch ** (-thinning * powers)) / stretch
            rows.append((terms / sizes_of[mode]).T)
        sizes = np.linalg.norm(matrix := np.vstack(rows), axis=0)
        moduli = nnls(weights[:, None] * matrix / sizes, weights * target)[0] / sizes
        return moduli, matrix @ moduli - target

    def weighted(x: Array) -> Array:
        return weights * fitted(x)[1]

    starts = sorted(
        ([*three, -1.0] for three in combinations(_POWERS, 3)),
        key=lambda x: np.sum(fitted(np.array(x))[1] ** 2),
    )
    rounds = []
    for _ in range(_ROUNDS):  # Lawson's method: toward the least of the largest miss
        fits = [least_squares(weighted, x, bounds=_BOUNDS, max_nfev=60) for x in starts[:6]]
        best = min(fits, key=lambda fit: fit.cost).x
        moduli, misses = fitted(best)
        rounds.append((best, moduli, misses))
        if (largest := np.abs(misses).max()) < _GIVEN_UP:
            break
        weights *= np.sqrt(np.abs(misses) / largest + 0.1)
    best, moduli, misses = min(rounds, key=lambda one: np.abs(one[2]).max())
    parts = np.split(np.abs(misses), np.cumsum([len(curve[0]) for curve in curves.values()])[:-1])
    return Energy(
        moduli[moduli > 0].tolist(),
        best[:3][moduli > 0].tolist(),
        float(np.exp(best[3])) if swells else None,
        {
            mode: float((part * size).max() / size.max())
            for (mode, size), part in zip(sizes_of.items(), parts)
        },
        {mode: (min(1, curve[0].min()), max(1, curve[0].max())) for mode, curve in curves.items()},
        float(np.abs(misses).max()),
    )
