"""A material's own envelope: the ways in which its tests differed, each with two ends."""

import warnings
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from feml_zoo.arrays import Array, Span
from feml_zoo.errors import EnvelopeError, EnvelopeWarning, InputError, check_choice
from feml_zoo.files import Json
from feml_zoo.operators.model import POLICIES
from feml_zoo.operators.region import Region
from feml_zoo.parallel import is_first_rank
from feml_zoo.text import printable

_SPANS = ("temperature", "rate", "amplitude", "times")
_REGIONS = {"stress_states": 2, "deformations": 3}


@dataclass(frozen=True)
class Tested:
    """What the tests of a material covered. ``tested_by`` makes one, and a recipe does by itself.

    A way that is None is not checked. Each operator has its own envelope as well.

    Args:
        temperature: The least and the greatest, in kelvin.
        rate: Of the plastic strain, in 1/s.
        amplitude: Of the plastic strain, in cycles.
        monotonic: Whether the plastic flow never reversed.
        least_strain: The plastic strain from which on the records were fitted.
        stress_states: Of the triaxiality and the Lode parameter, where the material flowed.
        deformations: Of ε₁ − ε₂, ε₂ − ε₃ and ε₁ + ε₂ + ε₃, in principal logarithmic strains.
        changes_volume: Whether the last of those counts.
        times: In seconds, on the master curve: the fastest loading, and the longest.
        greatest_strain: The equivalent strain up to which a linear material was tested.
        outside: What leaving it does: "warn", "raise" or "ignore".
    """

    __test__ = False  # for pytest, which collects by name

    temperature: Span | None = None
    rate: Span | None = None
    amplitude: Span | None = None
    monotonic: bool = False
    least_strain: float = 0.0
    stress_states: Region | None = None
    deformations: Region | None = None
    changes_volume: bool = False
    outside: str = "warn"
    times: Span | None = None
    greatest_strain: float = 0.0
    _reported: set[str] = field(default_factory=set, init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        check_choice("policy for 'outside'", self.outside, POLICIES)
        for name in (name for name in _SPANS if getattr(self, name) is not None):
            low, high = map(float, getattr(self, name))
            if not 0 <= low <= high:
                raise InputError(f"The tested {name} must be (low, high), and not negative.")
            object.__setattr__(self, name, (low, high))

    def quiet(self) -> Self:
        """The same, without warnings."""
        return replace(self, outside="ignore")

    def report(self, name: str, way: str, what: str) -> None:
        """Say ``what`` the material ``name`` met, once for each ``way``, as ``outside`` asks."""
        message = printable(f"{name}: {what}. There the material is continued, not known.")
        if self.outside == "raise":
            raise EnvelopeError(f"{message} Load it with outside='warn' to accept that.")
        if self.outside == "warn" and way not in self._reported:
            self._reported.add(way)
            if is_first_rank():
                warnings.warn(message, EnvelopeWarning, stacklevel=5)

    def check_frequencies(self, name: str, hertz: Array, times: Array) -> None:
        """Report the one of ``hertz`` whose reduced time, in ``times``, lies furthest outside."""
        if self.times is None:
            return
        excess = np.maximum(self.times[0] / times, times / self.times[1])
        if excess[i := int(excess.argmax())] > 1:
            low, high = (hertz[i] * times[i] / end for end in self.times[::-1])
            known = f"{low:.3g} to {high:.3g} Hz that were tested at this temperature"
            self.report(
                name, "frequency", f"{hertz[i]:.3g} Hz is outside the {known}, or shifted to it"
            )

    def sentences(self) -> list[str]:
        """Each way that is checked, for a card or a header."""
        found = []
        for span, words in (
            (self.temperature, "Temperatures from {:.0f} to {:.0f} K."),
            (self.rate, "Plastic strain rates from {:.2g} to {:.2g} /s."),
            (self.amplitude, "Cycles with plastic strains from {:.2g} to {:.2g} each way."),
        ):
            if span:
                found.append(words.format(*span))
        if self.times and self.times[0]:
            found.append(
                f"Loading that takes from {self.times[0]:.2g} to {self.times[1]:.2g} s, or the "
                "frequencies 1 / (2 pi t) of those times, where the shift factor is 1."
            )
        elif self.times:
            found.append(f"Up to {self.times[1] / 3600:.4g} hours under load.")
        if self.greatest_strain:
            found.append(f"Equivalent strains up to {self.greatest_strain:.2g}.")
        if self.least_strain:
            found.append(f"Plastic strains from {self.least_strain:.2g} on, and not first yield.")
        if self.monotonic:
            found.append("Plastic flow in one direction: no reversal, and no cycles.")
        if self.stress_states:
            found.append("The states of stress of its tests, and those between them.")
        if self.deformations:
            found.append("The modes of deformation of its tests, and those between them.")
        return found

    def stored(self) -> dict[str, Json]:
        """As a checkpoint holds it."""
        entries = {name: getattr(self, name) for name in _SPANS if getattr(self, name)}
        entries |= {n: getattr(self, n).reaches for n in _REGIONS if getattr(self, n)}
        flags = {"monotonic": self.monotonic, "changes_volume": self.changes_volume}
        if self.greatest_strain:
            entries["greatest_strain"] = self.greatest_strain
        return entries | flags | {"least_strain": self.least_strain}

    @staticmethod
    def from_stored(entries: dict[str, Json], outside: str) -> "Tested":
        """From the ``entries`` of a checkpoint, with the policy ``outside``."""
        own = {n: Region(size, entries[n]) for n, size in _REGIONS.items() if n in entries}
        given: dict[str, Json] = entries | own | {"least_strain": float(entries["least_strain"])}
        return Tested(**given, outside=outside)
