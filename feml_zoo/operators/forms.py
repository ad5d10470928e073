"""Two forms of a law of several inputs: a textbook law, and one times a correction.

    y = scale × textbook(x) × exp(Σₖ gₖ(sᵢ) Πⱼ Pₖⱼ(sⱼ))

Each g is a spline of one input, and each P a Legendre polynomial of another. So the shape in strain
can change with the temperature and the rate, and each g has cubics, a band and exports already.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Self, cast

from feml_zoo.arrays import Numeric
from feml_zoo.errors import InputError, check_choice
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.graph import Node
from feml_zoo.operators.backends import NUMPY, Backend
from feml_zoo.operators.duals import Dual, clipped, exp, log
from feml_zoo.operators.products import TRENDS
from feml_zoo.operators.textbook import OF_SEVERAL_INPUTS
from feml_zoo.operators.textbook.entries import Constant, Textbook
from feml_zoo.operators.textbook.flow import NEEDS

_MAX_DEGREE = 8


def legendre(s: Numeric, degree: int) -> list[Numeric]:
    """The polynomials up to this degree on [0, 1], held at their end values beyond."""
    t = 2 * clipped(s, 0.0, 1.0) - 1
    found: list[Numeric] = [1.0, t]
    for k in range(1, degree):
        found.append(((2 * k + 1) * t * found[k] - k * found[k - 1]) / (k + 1))
    return found[: degree + 1]


@dataclass(frozen=True)
class Named:
    """A textbook law. Its parts are the weights of its constants.

    ``keys`` says which of the law's own inputs, such as "temperature", each input is.
    """

    law: str
    keys: tuple[str, ...]
    starts: tuple[float, ...]
    trends: tuple[str, ...]

    def __post_init__(self) -> None:
        check_choice("textbook law", self.law, OF_SEVERAL_INPUTS)
        object.__setattr__(self, "starts", tuple(map(float, self.starts)))
        for name, choices in (("keys", self.book.inputs), ("trends", TRENDS)):
            object.__setattr__(self, name, tuple(getattr(self, name)))
            for word in getattr(self, name):
                check_choice(name, word, choices)
        if not set(needed := (self.book.inputs[0], "strain", *NEEDS.get(self.law, ()))) <= {
            *self.keys
        }:
            names = ", ".join(dict.fromkeys(needed))
            raise InputError(f"{self.book.title} needs tests that vary: {names}.")

    @property
    def book(self) -> Textbook:
        return OF_SEVERAL_INPUTS[self.law]

    def rescaled(self, factors: Sequence[float]) -> Self:
        """For inputs in other units: each fixed constant is in the unit of the input it needs."""
        of_key, pairs = dict(zip(self.keys, factors)), zip(self.book.constants, self.starts)
        starts = (start * of_key.get(one.needs, 1) if one.fixed else start for one, start in pairs)
        return replace(self, starts=tuple(starts))

    @property
    def learned(self) -> list[Constant]:
        return [c for c in self.book.constants if not c.fixed and c.needs in ("", *self.keys)]

    @property
    def part_inputs(self) -> list[int]:
        return [0] * len(self.learned)

    def argument(self, i: int, s: Numeric) -> Numeric:
        return s

    def constants(self, weights: Sequence[Numeric] = ()) -> list[Numeric]:
        return self.book.values(self.starts, {c.symbol: w for c, w in zip(self.learned, weights)})

    def textbook(self, x: Sequence[Numeric], weights: Sequence[Numeric] = ()) -> Numeric:
        given = [*map(dict(zip(self.keys, x)).get, self.book.inputs)]
        if any(isinstance(one, Node) for one in x):  # as data, so that a new fit compiles nothing
            starts = cast(Sequence[float], Binding.current().numbers_of(self, self.starts))
            named = {one.symbol: w for one, w in zip(self.learned, weights)}
            return self.book.function(*given, *self.book.values(starts, named))
        return self.book.function(*given, *self.constants(weights))

    def combined(
        self, parts: Sequence[Numeric], s: Sequence[Numeric], x: Sequence[Numeric]
    ) -> Numeric:
        """y / scale, from the value of each of the ``parts``, at inputs x of coordinates s."""
        return self.textbook(x, parts)

    def with_slopes(
        self,
        xp: Backend,
        parts: Sequence[tuple[Numeric, Numeric]],
        s: Sequence[Numeric],
        x: Sequence[tuple[Numeric, Numeric]],
    ) -> tuple[Numeric, list[Numeric]]:
        """That and its slope by each of ``s``. Each of ``x`` comes with its own slope by that."""
        y = self.combined(
            [Dual(xp, value, {i: slope}) for (value, slope), i in zip(parts, self.part_inputs)],
            [Dual(xp, one, {i: 1.0}) for i, one in enumerate(s)],
            [Dual(xp, one, {i: slope}) for i, (one, slope) in enumerate(x)],
        )
        return y.value, [y.slope(i) for i in range(len(s))]

    def exponent_slopes(
        self, parts: Sequence[Numeric], s: Sequence[Numeric], x: Sequence[Numeric]
    ) -> list[Numeric]:
        """The slopes of the logarithm of y by each of ``parts``, in NumPy."""
        y = self.combined(
            [Dual(NUMPY, value, {k: 1.0}) for k, value in enumerate(parts)],
            *([Dual(NUMPY, one, {}) for one in given] for given in (s, x)),
        )
        return [log(y).slope(k) for k in range(len(parts))]

    def summary(self) -> str:
        return f"none: it is the law of {self.book.title}, y = {self.book.formula}"


@dataclass(frozen=True)
class Corrected(Named):
    """A textbook law with its constants held at their ``starts``, times a learned correction.

    The input ``along`` has one spline for each product of the others' polynomials, up to their
    ``degrees``. Each other input has one spline more, of its own.
    """

    along: int
    degrees: tuple[int, ...]

    def __post_init__(self) -> None:
        super().__post_init__()
        object.__setattr__(self, "degrees", tuple(self.degrees))
        sound = len(self.degrees) == len(self.keys) and self.along in range(len(self.keys))
        if not sound or self.degrees[self.along] or set(self.degrees) - {*range(_MAX_DEGREE + 1)}:
            raise InputError("A correction needs a degree for each input, and 0 for its first.")

    @property
    def terms(self) -> list[tuple[int, tuple[int, ...]]]:
        """For each g: its input, and the degree of each input's polynomial that multiplies it."""
        joint = [(self.along, each) for each in product(*(range(d + 1) for d in self.degrees))]
        return joint + [(i, joint[0][1]) for i in range(len(self.keys)) if i != self.along]

    @property
    def part_inputs(self) -> list[int]:
        return [i for i, _ in self.terms]

    def exponent(self, parts: Sequence[Numeric], s: Sequence[Numeric]) -> Numeric:
        """The logarithm of the correction."""
        polynomials = list(map(legendre, s, self.degrees))
        return sum(
            math.prod((own[k] for own, k in zip(polynomials, each)), start=part)
            for part, (_, each) in zip(parts, self.terms)
        )

    def combined(
        self, parts: Sequence[Numeric], s: Sequence[Numeric], x: Sequence[Numeric]
    ) -> Numeric:
        return self.textbook(x) * exp(self.exponent(parts, s))

    def summary(self) -> str:
        return f"the law of {self.book.title}, times a correction of {len(self.terms)} splines"
