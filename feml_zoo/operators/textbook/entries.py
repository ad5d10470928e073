"""What is said of each textbook law: its source, its formula and its constants."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from feml_zoo.arrays import Numeric
from feml_zoo.errors import InputError
from feml_zoo.operators.duals import exp

OFFSET = 1e-6
"""On a strain under a power, whose slope at zero would be infinite."""
GAS = 8.314462618e-3
"""The gas constant, in kJ / (mol K)."""


@dataclass(frozen=True)
class Constant:
    """It is learned as a weight w: as start × exp(w), so that it keeps its sign."""

    symbol: str
    start: float | Callable[[float], float]
    """With the law's typical value 1. A number is for a typical input of 1 too, and a function
    takes that input."""
    of_output: int = 0
    """The power of the output's unit in its own."""
    of_input: int = 0
    """The same of the input's unit."""
    signed_from: float | None = None
    """If it may change its sign, it is start × (signed_from + w) instead."""
    fixed: bool = False
    needs: str = ""
    """The input without which it is not learned."""
    unit: str = ""
    """If that does not follow from the powers."""

    def starting(self, level: float, typical: float) -> float:
        own = self.start(typical) if callable(self.start) else self.start * typical**self.of_input
        return float(own * level**self.of_output)

    def moved(self, start: float, weight: Numeric) -> Numeric:
        if self.fixed:
            return start
        if self.signed_from is None:
            return start * exp(weight)
        return start * (self.signed_from + weight)

    def weight_for(self, start: float, value: float) -> Numeric:
        """That which moves it from ``start`` to ``value``."""
        if self.signed_from is None:
            return math.log(value / start)
        return value / start - self.signed_from


@dataclass(frozen=True)
class Textbook:
    title: str
    formula: str
    constants: tuple[Constant, ...]
    function: Callable[..., Numeric]
    """Of the inputs, and then each constant. It is written in the functions of ``duals``."""
    rising: bool = True
    partner: tuple[str, Callable[..., Numeric]] | None = None
    """A second slot that it fills, and the function there, of the same constants."""
    options: Mapping[str, bool] = field(default_factory=dict)
    """What a material needs in order to accept it."""
    reach: float = 2.0
    """An energy's formula holds up to the tested stretch to this power."""
    inputs: tuple[str, ...] = ("strain", "temperature", "rate")
    """Of a law of several: the key of each input of its function."""

    def values(self, starts: Sequence[float], weights: Mapping[str, Numeric]) -> list[Numeric]:
        """Each constant, from the weights of those that are learned."""
        if len(starts) != len(self.constants):
            raise InputError(f"{self.title} has other constants than were given.")
        pairs = zip(self.constants, starts)
        return [one.moved(start, weights.get(one.symbol, 0.0)) for one, start in pairs]
