"""The form of a law of several inputs:  y = scale × exp(−Σₖ Πᵢ gₖᵢ(sᵢ)),  with every g positive.

sᵢ is an input over its span. Where y must fall with it, each g of that input rises; where y must
rise, each g rises with 1 − sᵢ. So the trends hold for any weights. Each g is a law of one input,
and so has cubics, a band and exports already.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

from feml_zoo.arrays import Numeric
from feml_zoo.errors import InputError, check_choice
from feml_zoo.kernels.functions import exp
from feml_zoo.operators.backends import Backend

TRENDS = ("rising", "falling", "free")


@dataclass(frozen=True)
class Products:
    """The network of a positive law of two or three inputs.

    Args:
        trends: For each input, whether the law is "rising" with it, "falling", or "free".
        pairs: Whether each pair of inputs has a term of its own. Without, the law is a product of
            one factor for each input.
    """

    trends: tuple[str, ...]
    pairs: bool = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "trends", tuple(self.trends))
        if len(self.trends) not in (2, 3):
            raise InputError("Products takes two or three inputs. For one, use Perceptron.")
        for trend in self.trends:
            check_choice("trend", trend, TRENDS)

    @property
    def terms(self) -> list[tuple[int, ...]]:
        each = range(len(self.trends))
        return [term for size in range(1, 2 + self.pairs) for term in combinations(each, size)]

    @property
    def part_inputs(self) -> list[int]:
        """The input of each g, term after term."""
        return [i for term in self.terms for i in term]

    def argument(self, i: int, s: Numeric) -> Numeric:
        """What a g of the input ``i`` takes, from that input's coordinate ``s``."""
        return 1 - s if self.trends[i] == "rising" else s

    def exponent(self, parts: Sequence[Numeric]) -> Numeric:
        """The logarithm of y / scale, from ``parts``, the value of each g."""
        values = iter(parts)
        return -sum(math.prod(next(values) for _ in term) for term in self.terms)

    def exponent_slopes(self, parts: Sequence[Numeric], *unused: object) -> list[Numeric]:
        """The slopes of the exponent by each of ``parts``. Other forms need the ``unused``."""
        slopes: list[Numeric] = []
        for term in self.terms:
            own = parts[len(slopes) : len(slopes) + len(term)]
            slopes += [-1.0] if len(term) == 1 else [-own[1], -own[0]]
        return slopes

    def combined(self, parts: Sequence[Numeric], *unused: object) -> Numeric:
        """y / scale, from the value of each of the ``parts``. Other forms need the ``unused``."""
        return exp(self.exponent(parts))

    def with_slopes(
        self, xp: Backend, parts: Sequence[tuple[Numeric, Numeric]], *unused: object
    ) -> tuple[Numeric, list[Numeric]]:
        """That and its slope by each coordinate, on ``xp``, from (value, slope) of the ``parts``.

        Other forms need the ``unused``.
        """
        values = [value for value, _ in parts]
        y = xp.exp(self.exponent(values))
        terms = [by * slope for by, (_, slope) in zip(self.exponent_slopes(values), parts)]
        slopes = []
        for i, trend in enumerate(self.trends):
            total = y * sum(term for term, of in zip(terms, self.part_inputs) if of == i)
            slopes.append(-total if trend == "rising" else total)
        return y, slopes

    def summary(self) -> str:
        """In words, for a card."""
        return f"the exponential of {len(self.terms)} products of networks of one input"
