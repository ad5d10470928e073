"""What a model says about itself."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

from feml_zoo import units
from feml_zoo.errors import InputError, check_choice
from feml_zoo.files import Json

NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}")
VERSION = re.compile(r"[0-9]{1,6}\.[0-9]{1,6}\.[0-9]{1,6}")
DATA_KINDS = ("synthetic", "measured", "published tables", "assumed", "unstated")
MEASURES = {
    "small": "Cauchy stress against small strain",
    "green": "second Piola-Kirchhoff stress against Green-Lagrange strain",
    "logarithmic": "true stress against logarithmic strain",
}


def version_order(version: str) -> list[int]:
    return [int(part) for part in version.split(".")]


def _check_types(owner: object, kind: type, *names: str) -> None:
    for name in names:
        if not isinstance(getattr(owner, name), kind):
            raise InputError(f"{type(owner).__name__}.{name} must be a {kind.__name__}.")


@dataclass(frozen=True)
class Quantity:
    """An input or an output of a law.

    Args:
        name: What it is, such as "yield stress". A slot reads this to refuse a wrong law.
        unit: Such as "MPa", or "1" for none.
        symbol: A plain name, for formulas and headers.
        bounds: Its physical limits, in that unit, with None where there is none.
    """

    name: str
    unit: str = "1"
    symbol: str = "x"
    bounds: tuple[float | None, float | None] = (None, None)

    def __post_init__(self) -> None:
        _check_types(self, str, "name", "unit", "symbol")
        units.parse(self.unit)
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,30}", self.symbol):
            raise InputError(f"The symbol {self.symbol!r} must be a plain name, such as sigma_y.")
        low, high = (None if bound is None else float(bound) for bound in self.bounds)
        object.__setattr__(self, "bounds", (low, high))

    @property
    def label(self) -> str:
        return self.name if self.unit == "1" else f"{self.name} ({self.unit})"

    def converted(self, unit: str) -> tuple["Quantity", float]:
        """(the same quantity in another ``unit``, the factor that takes its values there)."""
        factor = units.factor(self.unit, unit)
        low, high = (None if bound is None else bound * factor for bound in self.bounds)
        return replace(self, unit=unit, bounds=(low, high)), factor


@dataclass(frozen=True)
class Data:
    """Where the training data came from, and whom to credit.

    Args:
        kind: "measured", "synthetic", "published tables", "assumed" or "unstated".
        origin: The tests, and where they are published.
        credit: Who measured them.
        licence: Of the data.
    """

    kind: str = "unstated"
    origin: str = ""
    credit: str = ""
    licence: str = ""

    def __post_init__(self) -> None:
        _check_types(self, str, "origin", "credit", "licence")
        check_choice("kind of data", self.kind, DATA_KINDS)


@dataclass(frozen=True)
class Density:
    """What explicit solvers need of a material, beside its stresses.

    Args:
        value: In kg/m³.
        source: Where that figure is from.
    """

    value: float
    source: str

    def __post_init__(self) -> None:
        _check_types(self, str, "source")
        if type(self.value) not in (int, float) or not 0 < self.value < 3e4:
            raise InputError(
                f"A density is in kg/m³, and {self.value!r:.40} is that of no material."
            )

    def beside(self, stress_unit: str | None) -> tuple[float, str] | None:
        """(its value, its unit) in the system of this stress unit, if that is one of ours."""
        for system in units.SYSTEMS if stress_unit else ():
            if units.same(str(stress_unit), units.in_system("Pa", system)):
                unit = units.in_system("kg/m^3", system)
                return self.value * units.factor("kg/m^3", unit), unit
        return None


@dataclass(frozen=True)
class Section:
    """Evidence on a card, all plain text.

    Args:
        title: Its heading.
        text: One paragraph.
        table: Rows of cells, of which the first is the header.
        figure: The file name of its picture, such as "fit.png".
        command: That which gives these figures again.
    """

    title: str
    text: str = ""
    table: list[list[str]] = field(default_factory=list)
    figure: str = ""
    command: str = ""

    def __post_init__(self) -> None:
        _check_types(self, str, "title", "text", "figure", "command")
        object.__setattr__(self, "table", [[str(cell) for cell in row] for row in self.table])


@dataclass(frozen=True)
class Record:
    """Identity and provenance. Nothing here changes a number."""

    name: str = "unnamed"
    version: str = "1.0.0"
    description: str = ""
    licence: str = "MIT"
    data: Data = Data()
    training: dict[str, Json] = field(default_factory=dict)
    metrics: dict[str, float] = field(default_factory=dict)
    limits: list[str] = field(default_factory=list)
    sections: list[Section] = field(default_factory=list)
    figures: dict[str, bytes | Path] = field(default_factory=dict, repr=False)
    """PNG images by file name: their bytes, or their paths."""
    density: Density | None = None
    family: str | None = None
    """Its heading in the catalogue, such as "stainless steel"."""
    designations: list[str] | None = None
    """Other names of the material, by which it is found."""

    def __post_init__(self) -> None:
        _check_types(self, str, "name", "version", "description", "licence")
        _check_types(self, dict, "training", "metrics")
        _check_types(self, list, "limits", "sections")
        if not isinstance(self.density, Density | None):
            raise InputError("Give a density as Density(value in kg/m³, source).")
        names = [self.family or "", *(self.designations or [])]
        if isinstance(self.designations, str) or not all(isinstance(name, str) for name in names):
            raise InputError("A family is text, and the designations are a list of texts.")
        if not NAME.fullmatch(self.name):
            raise InputError(
                f"{self.name!r} cannot name a model: use up to 80 letters, digits, '_', '-', '.'."
            )
        if not VERSION.fullmatch(self.version):
            raise InputError(f"{self.version!r} is not a version: use three numbers, as in 1.0.0.")
        object.__setattr__(self, "metrics", {k: float(v) for k, v in self.metrics.items()})
