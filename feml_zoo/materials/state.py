"""The kinds of state, and where each named variable lies in a row of numbers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

import numpy as np

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import InputError
from feml_zoo.kernels.functions import checked
from feml_zoo.kernels.graph import Value, equals
from feml_zoo.kernels.tensors import SYMMETRIC, Tensor, dev, inner, spherical


@dataclass(frozen=True)
class Kind:
    """What a state variable is. Use ``Scalar``, ``Accumulated``, ``Symmetric`` or ``Inelastic``.

    Each is zero in a virgin material, unless it is declared with ``starting_at``.
    """

    tensor: bool = False
    rising: bool = False
    inelastic: bool = False
    length: str | None = None
    """The slot that holds the length over which a solid smooths it after each step."""
    start: float = 0.0
    """Of a tensor, on its diagonal. Rows hold the departure from it, so a virgin row is zeros."""
    count: int | None = None

    def starting_at(self, value: float | Tensor) -> Self:
        """The same kind, with this ``value`` in a virgin material: a number, or a multiple of I."""
        start = value[0, 0] if isinstance(value, Tensor) else value
        if self.inelastic or self.length:
            raise InputError("An Inelastic or a Nonlocal variable starts at zero.")
        plain = isinstance(start, Real) and self.tensor == isinstance(value, Tensor)
        if not plain or (self.tensor and inner(dev(value), dev(value)) > 1e-20):  # type: ignore[arg-type]
            raise InputError("A scalar starts at a number, and a tensor at a number times I.")
        return replace(self, start=float(start))

    def times(self, count: int) -> Self:
        """``count`` variables of this kind, which an update reads and gives as one list."""
        return replace(self, count=count)

    @property
    def virgin(self) -> Value | Tensor:
        return spherical(self.start) if self.tensor else self.start


def numbered(name: str, count: int) -> list[str]:
    """The names of the members of a list of slots, or of state variables."""
    return [f"{name}_{i}" for i in range(1, count + 1)]


def one_by_one(kinds: Mapping[str, Kind]) -> dict[str, Kind]:
    """With each list of variables replaced by its members."""
    members = {}
    for name, kind in kinds.items():
        for member in [name] if kind.count is None else numbered(name, kind.count):
            members[member] = replace(kind, count=None)
    return members


Scalar = Kind()
Accumulated = Kind(rising=True)
"""A scalar that never falls, which ``verify`` checks."""
Symmetric = Kind(tensor=True)
Inelastic = Kind(tensor=True, inelastic=True)
"""The symmetric tensor that the update takes from the strain. ``FiniteStrain`` needs one."""


INCREMENTS = ("dissipation", "heat")
"""The outputs that are amounts of one step, and so add up where a step is divided."""
PER_VOLUME = ("energy", "stored_energy", *INCREMENTS)
"""The outputs that are amounts for each unit of the original volume."""


def Nonlocal(length: str) -> Kind:
    """A scalar that a solid smooths after each step, over the length in the slot ``length``."""
    return Kind(length=length)


class Layout:
    """In 2D a symmetric tensor keeps four entries: the two shears out of the plane are zero."""

    def __init__(self, kinds: Mapping[str, Kind], planar: bool) -> None:
        self.kinds, self.entries = dict(kinds), SYMMETRIC[: 4 if planar else 6]
        sizes = [len(self.entries) if kind.tensor else 1 for kind in kinds.values()]
        self.first = {name: sum(sizes[:i]) for i, name in enumerate(kinds)}
        self.size = sum(sizes)

    def unpack(self, row: Sequence[Value]) -> dict[str, Numeric]:
        values: dict[str, Numeric] = {}
        for name, at in self.first.items():
            kind = self.kinds[name]
            stored: Numeric = Tensor.of(self.entries, row[at:], True) if kind.tensor else row[at]
            values[name] = stored + kind.virgin
        return values

    def pack(self, values: Mapping[str, Numeric]) -> list[Value]:
        row: list[Value] = []
        for name, kind in self.kinds.items():
            if kind.tensor != isinstance(value := values[name], Tensor):
                wanted = "a symmetric tensor" if kind.tensor else "a scalar"
                raise InputError(f"The update must give {wanted} as {name!r}, as it declares.")
            if kind.tensor and not all(equals(value[i], 0) for i in SYMMETRIC[len(self.entries) :]):
                raise InputError(f"The update shears {name!r} out of the plane. Use a 3D mesh.")
            stored: Numeric = value if kind.tensor else checked(value)
            stored -= kind.virgin
            row += [stored[index] for index in self.entries] if kind.tensor else [stored]
        return row

    def read(self, rows: Array, name: str) -> Array:
        """One variable of an array of rows: of shape (rows,) or (rows, 3, 3)."""
        if not self.kinds[name].tensor:
            return rows[:, self.first[name]] + self.kinds[name].start
        result = np.zeros((len(rows), 3, 3))
        for at, (i, j) in enumerate(self.entries, self.first[name]):
            result[:, i, j] = result[:, j, i] = rows[:, at]
        return result + self.kinds[name].start * np.eye(3)
