"""The records of a recipe, once they have been read and cleaned."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.data.curves import Cleaned
from feml_zoo.materials.loading import test_axes
from feml_zoo.recipes.reading.keys import Keys
from feml_zoo.recipes.reading.shapes import Shape

OSCILLATING = "oscillating_"
"""The start of a sweep's mode."""


@dataclass(frozen=True)
class Specimen:
    """One record. At a point its curve is nominal stress against engineering strain, and
    otherwise force against displacement; in compression, their sizes."""

    name: str
    curve: Cleaned
    held_out: bool
    lot: str
    """Records of one lot count as one specimen in the band of specimens."""
    source: str
    """The file, as the recipe names it."""
    temperature: float | None = None
    rate: float | None = None
    columns: dict[str, Array] = field(default_factory=dict)
    """Those that are known, with one value for each entry: "time", "temperature",
    "lateral_strain"; in a biaxial test "second_strain" and "second_stress"; and in a sweep, whose
    curve is the size of the modulus against the frequency, "phase" and "amplitude"."""
    compliance: float | None = None
    """The machine's, if it was found from the crosshead."""
    load: float | None = None
    """The nominal stress of a creep test, if it was given as one value."""
    scored_from: int = 0
    """The first entry that counts in its misfit, where its start has been trained on."""


@dataclass(frozen=True)
class Group:
    """The records of one [[curve]] table, which share a specimen and a way of loading."""

    keys: Keys
    shape: Shape
    specimens: list[Specimen]
    mode: str
    sign: int
    gauge_length: float | None

    @property
    def training(self) -> list[Specimen]:
        return [s for s in self.specimens if not s.held_out]

    @property
    def is_sweep(self) -> bool:
        return self.mode.startswith(OSCILLATING)

    @property
    def control(self) -> str:
        return self.keys.get("control", str, "strain")

    @property
    def is_history(self) -> bool:
        """Whether its records are taken as they stand, with their own signs."""
        kept = self.keys.get("keep", str, "") == "history"
        return kept or self.control == "stress" or self.mode == "biaxial"

    @property
    def adiabatic(self) -> bool:
        return self.keys.get("adiabatic", bool, False)

    @property
    def axis(self) -> list[float]:
        return self.keys.get("axis", list, [1, 0, 0])

    def limit(self, key: str, default: float) -> float:
        """A cut, as the size of an engineering strain at a point, and otherwise a displacement."""
        value = self.keys.quantity(key, "1" if self.shape.is_point else "mm", default)
        is_true = self.shape.is_point and "true_strain" in self.keys and not self.is_history
        return abs(math.expm1(self.sign * value)) if is_true and key in self.keys else value

    def as_stress(self) -> tuple[float, float] | None:
        """What divides a curve into engineering strain and stress, if anything does."""
        if self.shape.is_point:
            return 1.0, 1.0
        extent = self.gauge_length or self.shape.even_length
        return (extent, self.shape.area) if extent and self.shape.area else None

    def orientation(self, along: int) -> Array:
        """The material's axes in a mesh that is loaded ``along`` one of its own."""
        order = [along, *(i for i in range(3) if i != along)]
        turn = np.eye(3)[:, order] @ test_axes(self.axis).T
        return turn * np.linalg.det(turn)

    def leaving_out(self, chosen: Callable[[Specimen], bool]) -> "Group":
        return replace(self, specimens=[replace(s, held_out=chosen(s)) for s in self.specimens])
