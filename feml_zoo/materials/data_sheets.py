"""``DataSheet``: a whole metal from its proof stress and its tensile strength."""

import warnings
import zlib
from dataclasses import dataclass, field, replace
from numbers import Real

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import EnvelopeError, EnvelopeWarning, InputError
from feml_zoo.materials.cards import PlasticCard
from feml_zoo.materials.plasticity import FiniteStrainPlastic
from feml_zoo.materials.scales import PLASTIC_STRAIN, POSITIVE_BOUNDS
from feml_zoo.materials.tensile_curves import OFFSET, TensileCurves, figures_of, spread_of
from feml_zoo.materials.tested import Tested
from feml_zoo.operators.foreign import of_cubics
from feml_zoo.operators.network import Continuation
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.posterior import Posterior
from feml_zoo.operators.record import Quantity, Record, Section
from feml_zoo.text import printable

_FAR, _FAR_NODES = 2.0, 24  # the true strain to which Hollomon's law continues a curve
_OPENING = 0.05  # of the band beyond the peak, for each factor of e: a convention
_LEAST_FIRST_YIELD = 0.85  # of the proof stress
_POSSIBLE = (1e-5, 0.05)  # of a metal's strength over its modulus
_NOTE = "It is how far the curves of coupons that were left out lay from their predictions."
_ROWS = (0, 0.002, 0.01, 0.02, 0.05, 0.1, 0.15, 0.2, 0.3)


def _lines(x: Array, y: Array) -> Array:
    """Coefficients of cubics that are straight between the nodes, along the last axis."""
    slopes = np.diff(y) / np.diff(x)
    return np.stack([y[..., :-1], slopes, 0 * slopes, 0 * slopes], axis=-2)


def hardening_of(
    curves: TensileCurves,
    proof: float,
    strength: float,
    elongation: float | None,
    modulus: float,
    unit: str,
) -> Operator:
    strain, stress = curves.curve(proof, strength, elongation, modulus)
    # Hollomon's law with the uniform strain as its exponent meets Considère's condition there.
    uniform = np.log1p(strain[-1])
    beyond = np.geomspace(uniform, _FAR, _FAR_NODES + 1)[1:]
    true_stress = stress * (1 + strain)
    y = np.append(true_stress, true_stress[-1] * (beyond / uniform) ** uniform)
    p = np.append(np.log1p(strain), beyond) - y / modulus
    kept = p > np.append(0, np.maximum.accumulate(p)[:-1]) + 1e-9  # a steep start is elastic
    # Tests do not show first yield well, so it lies as far below the proof stress as the curve
    # rises in as much strain again.
    first = max(2 * y[0] - np.interp(2 * OFFSET, p[kept], y[kept]), _LEAST_FIRST_YIELD * y[0])
    p, y = np.append(0, p[kept]), np.append(first, y[kept])

    errors = curves.errors[elongation is not None] * spread_of(proof, strength) * (1 + strain)
    errors = np.pad(errors, ((0, 0), (1, _FAR_NODES)), mode="edge")[:, np.append(True, kept)]
    known = float(uniform - true_stress[-1] / modulus)
    far = np.geomspace(known, p[-1], 9)
    opening = {"inputs": far.tolist(), "shares": (_OPENING * np.log(far / known)).tolist()}
    group = zlib.crc32(f"{proof / modulus:.4g} {strength / proof:.4g}".encode())
    return Operator(
        of_cubics(p, _lines(p, y), Continuation(0.0, float(p[-1]), above="linear")),
        PLASTIC_STRAIN,
        Quantity("yield stress", unit, "sigma_y", POSITIVE_BOUNDS),
        (0.0, known * 1.001),
        measure="logarithmic",
        increasing=True,
        posterior=Posterior({"coefficients": _lines(p, errors)}, group, _NOTE, beyond=opening),
    )


def _table(law: Operator) -> Section:
    p = np.array([*(x for x in _ROWS if x < 0.97 * law.envelope[1]), law.envelope[1]])
    rows = [["Plastic strain", f"Yield stress ({law.output.unit})", "95 % band, from", "to"]]
    rows += [[f"{x:.4g}" for x in row] for row in zip(p, law(p), *law.band(p))]
    return Section(
        "The law", "True stress against logarithmic plastic strain, up to necking.", rows
    )


@dataclass(frozen=True, eq=False, repr=False)
class DataSheet(FiniteStrainPlastic):
    """A family of metals, of which ``given`` makes one. As it stands, it is their median one.

    Args:
        curves: How the family's tensile curves follow from their figures.
    """

    kind = "family.data_sheet"
    summary = "finite-strain J2 plasticity, with its hardening from a data sheet"
    physics = "data sheet"
    curves: TensileCurves | None = field(default=None, kw_only=True)

    @property
    def constants(self) -> tuple[str, ...]:
        return tuple(name for name in super().constants if name != "curves")

    def native_card(self) -> PlasticCard | str:
        return PlasticCard(self.modulus, self.poisson, self.hardening)

    def _refuse_the_impossible(
        self, proof: float, strength: float, elongation: float | None
    ) -> None:
        figures = [proof, strength, 1.0 if elongation is None else elongation]
        if not all(isinstance(x, Real) and 0 < float(x) < np.inf for x in figures):
            raise InputError("The figures of a data sheet must be numbers above 0.")
        if not proof < strength:
            raise InputError(
                f"The tensile strength, {strength:g}, must be above the proof stress, {proof:g}."
            )
        if not _POSSIBLE[0] * self.modulus < proof < strength < _POSSIBLE[1] * self.modulus:
            raise InputError(
                f"No metal with a modulus of {self.modulus:.4g} {self.stress_unit} has a proof "
                f"stress of {proof:g} and a strength of {strength:g}. Give both in "
                f"{self.stress_unit}."
            )
        least = 2 * OFFSET + strength / self.modulus
        if elongation is not None and not least < elongation < 1:
            raise InputError(
                f"The uniform elongation must lie between {least:.2g} and 1, not {elongation:g}. "
                "It is the whole strain at the greatest force, as a share: 0.15 for 15 %."
            )

    def _doubts(self, proof: float, strength: float, elongation: float | None) -> list[str]:
        assert self.curves
        figures = figures_of(proof, strength, elongation or 1.0, self.modulus)
        if self.curves.covers(figures[: 3 if elongation else 2]):
            return []
        low, high = np.exp(self.curves.ranges) * [self.modulus, 1, 1]
        text = printable(
            f"{self.name}: no coupons are like these figures, so the curve between them and its "
            f"band are a guess. Theirs had proof stresses of {low[0]:.4g} to {high[0]:.4g} "
            f"{self.stress_unit}, strengths of {low[1]:.3g} to {high[1]:.3g} times that, and "
            f"uniform elongations of {low[2]:.2g} to {high[2]:.2g}; and not in every combination."
        )
        policy = self.tested.outside if self.tested else "warn"
        if policy == "raise":
            raise EnvelopeError(f"{text} Load it with outside='warn' to accept that.")
        if policy == "warn":
            warnings.warn(text, EnvelopeWarning, stacklevel=3)
        return [text]

    def given(
        self, proof_stress: float, tensile_strength: float, uniform_elongation: float | None = None
    ) -> FiniteStrainPlastic:
        """The metal whose tensile test gives these figures, with a band for the curve between them.

        Args:
            proof_stress: At a plastic strain of 0.2 %, in this material's stress unit.
            tensile_strength: The greatest engineering stress, in the same unit.
            uniform_elongation: The engineering strain there, with its elastic part (Agt), such as
                0.15. It is not the elongation at fracture.
        """
        if self.curves is None or self.stress_unit is None:
            raise InputError(f"{self.name} holds no family of curves. Train one from a recipe.")
        figures = proof_stress, tensile_strength, uniform_elongation
        self._refuse_the_impossible(*figures)
        doubts, own = self._doubts(*figures), self.record
        law = hardening_of(self.curves, *figures, self.modulus, self.stress_unit)
        elongation = (
            f", and a uniform elongation of {uniform_elongation:g}" if uniform_elongation else ""
        )
        record = Record(
            f"{self.name[:40]}_{proof_stress:.0f}_{tensile_strength:.0f}",
            self.version,
            f"What {self.name}@{self.version} expects of a proof stress of {proof_stress:g} and a "
            f"tensile strength of {tensile_strength:g} {self.stress_unit}{elongation}. It was not "
            "itself tested.",
            own.licence,
            own.data,
            metrics=own.metrics,
            limits=[*doubts, *own.limits],
            sections=[_table(law), *(s for s in own.sections if not s.figure)],
            density=own.density,
            family=own.family,
        )
        policy = self.tested.outside if self.tested else "warn"
        law = replace(law, outside=policy, record=replace(record, name=f"{record.name}_hardening"))
        tested = Tested(monotonic=True, outside=policy)
        return FiniteStrainPlastic(self.modulus, self.poisson, law, tested=tested, record=record)
