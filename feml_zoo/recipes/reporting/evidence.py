"""A simulation beside a record, and what is made of such comparisons for a card."""

from dataclasses import dataclass, field
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from feml_zoo.arrays import Array
from feml_zoo.operators.model import Model
from feml_zoo.operators.record import Section
from feml_zoo.recipes.reading.records import Group, Specimen

AnyModel = TypeVar("AnyModel", bound=Model)


def rms(values: ArrayLike) -> float:
    return float(np.sqrt(np.nanmean(np.square(values))))


@dataclass(frozen=True)
class Compared:
    """One record, and the simulated curve in its terms."""

    group: Group
    specimen: Specimen
    x: Array
    y: Array
    measured: tuple[Array, Array]
    """The entries that are scored."""
    lateral: tuple[Array, Array] | None = None
    """(simulated, measured) at x."""
    labels: tuple[str, str] | None = None
    """Of x and y, unless they are those of the record's own curve."""
    part: str = ""
    """Which of the record's columns it is, if there are several."""
    unscored: Array | bool = False
    """Of each entry, whether it has been trained on, in a record whose end is held back."""

    axes: str = "plain"
    """Or "magnitude" or "phase", against a frequency; or "creep", for the time to each strain."""

    @property
    def misses(self) -> Array:
        x, y = self.measured
        model = self.y if self.specimen.curve.turns else np.interp(x, self.x, self.y)
        return np.where(self.unscored, np.nan, model - y)

    @property
    def share(self) -> float:
        """The RMS misfit over the peak; in a sweep, over each modulus, or in radians."""
        if self.axes == "magnitude":
            return rms(self.misses / self.measured[1])
        if self.axes == "phase":
            return rms(np.radians(self.misses))
        return rms(self.misses) / float(np.nanmax(np.abs(self.measured[1])))


def of_sweep(group: Group, specimen: Specimen, predicted: NDArray[np.complex128]) -> list[Compared]:
    """The magnitude and the phase of the ``predicted`` modulus, beside the record's."""
    hertz, across = specimen.curve.displacement, "frequency (Hz)"
    size = (
        np.abs(predicted),
        specimen.curve.force,
        f"magnitude ({group.keys.unit('MPa')})",
    )
    phase = np.angle(predicted, deg=True), np.degrees(specimen.columns["phase"]), "phase (°)"
    return [
        Compared(
            group, specimen, hertz, y, (hertz, data), None, (across, up), f", {name}", axes=name
        )
        for name, (y, data, up) in {"magnitude": size, "phase": phase}.items()
    ]


def way_of_loading(group: Group) -> str:
    way = "tension" if group.sign > 0 else "compression"
    words = [
        {"uniaxial": way, "confined": f"confined {way}"}.get(
            group.mode, group.mode.replace("_", " ")
        )
    ]
    if "axis" in group.keys:
        words.append(f"along {group.axis}")
    if "prestretch" in group.keys:
        words.append(f"at a stretch of {group.keys.quantity('prestretch', '1'):g}")
    return ", ".join(words)


def condition(one: Compared) -> str:
    """What sets a record apart from those that were tested otherwise."""
    s, group, words = one.specimen, one.group, [way_of_loading(one.group)]
    if s.load:
        words.append(f"{abs(s.load):.4g} {group.keys.unit('MPa')}")
    if s.temperature:
        words.append(f"{s.temperature:.0f} K")
    if s.rate:
        words.append(f"{s.rate:g} /s")
    return ", ".join(words)


@dataclass(frozen=True)
class Evidence:
    """One section of a card."""

    section: Section
    metrics: dict[str, float] = field(default_factory=dict)
    figure: bytes | None = None

    def on(self, model: AnyModel) -> AnyModel:
        return model.with_evidence(self.section, self.metrics, self.figure)


@dataclass(frozen=True)
class Report(Evidence):
    """The fit itself."""

    curves: list[Compared] = field(default_factory=list)
    unsimulated: list[str] = field(default_factory=list)
    """A sentence for each record, left out of training, that could not be simulated."""
