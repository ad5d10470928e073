"""The shapes that a network can have. Each maps a scaled input s to (value, slope).

Architecture is code and weights are data: ``xp`` is a back end, and ``w`` holds its arrays.
"""

import math
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from feml_zoo.arrays import Array, Numeric, Span
from feml_zoo.errors import InputError, check_choice
from feml_zoo.operators import formulas
from feml_zoo.operators.backends import NUMPY, Backend
from feml_zoo.operators.duals import Dual
from feml_zoo.operators.textbook import OF_ONE_INPUT
from feml_zoo.operators.textbook.entries import Textbook
from feml_zoo.operators.textbook.relaxation import PRONY

Weights = dict[str, Numeric]
Shapes = dict[str, tuple[int, ...]]
MAX_LAYERS, MAX_WIDTH, MAX_PIECES = 8, 256, 4096


def _silu(xp: Backend, a: Numeric) -> tuple[Numeric, Numeric]:
    gate = xp.sigmoid(a)
    return a * gate, gate * (1 + a * (1 - gate))


ACTIVATIONS = {
    "identity": lambda xp, a: (a, 1.0),
    "relu": lambda xp, a: (a * xp.step(a), xp.step(a)),
    "sigmoid": lambda xp, a: (xp.sigmoid(a), xp.sigmoid(a) * xp.sigmoid(-a)),
    "silu": _silu,
    "softplus": lambda xp, a: (xp.softplus(a), xp.sigmoid(a)),
    "tanh": lambda xp, a: (xp.tanh(a), 1 - xp.tanh(a) * xp.tanh(a)),
}


def _check_count(what: str, count: object, most: int) -> None:
    if type(count) is not int or not 1 <= count <= most:
        raise InputError(f"The number of {what} must be a whole number from 1 to {most}.")


class Architecture:
    kind: ClassVar[str]
    spans_decades: ClassVar[bool] = False
    """Whether its small values matter as much as its large ones."""

    def shapes(self) -> Shapes:
        raise NotImplementedError

    def prepared(self, xp: Backend, w: Weights) -> Weights:
        """What ``forward`` takes: the weights, and whatever follows from them alone."""
        return w

    def forward(self, xp: Backend, w: Weights, s: Numeric) -> tuple[Numeric, Numeric]:
        raise NotImplementedError

    def kinks(self, w: Weights) -> Array:
        """The s at which the function is not smooth."""
        return np.empty(0)

    def summary(self) -> str:
        raise NotImplementedError


@dataclass(frozen=True)
class Perceptron(Architecture):
    """A multilayer perceptron.

    Args:
        hidden: The number of units in each layer.
        activation: Of those: "silu", "relu", "tanh", "sigmoid", "softplus" or "identity".
        output: The last activation. A softplus or a sigmoid makes the law positive.
    """

    kind: ClassVar[str] = "perceptron"
    hidden: tuple[int, ...] = (30, 30)
    activation: str = "silu"
    output: str = "softplus"

    def __post_init__(self) -> None:
        object.__setattr__(self, "hidden", tuple(self.hidden))
        _check_count("hidden layers", len(self.hidden), MAX_LAYERS)
        for width in self.hidden:
            _check_count("units in a layer", width, MAX_WIDTH)
        check_choice("activation", self.activation, ACTIVATIONS)
        check_choice("output activation", self.output, ACTIVATIONS)

    def shapes(self) -> Shapes:
        shapes: Shapes = {}
        for i, (before, after) in enumerate(zip((1, *self.hidden), self.hidden)):
            shapes |= {f"weight{i}": (before, after), f"bias{i}": (after,)}
        return shapes | {"head": (self.hidden[-1],), "offset": (1,)}

    def latent(self, xp: Backend, w: Weights, s: Numeric) -> tuple[Numeric, Numeric]:
        """The output before its activation, and its slope."""
        units, slopes = xp.column(2 * s - 1), xp.column(0 * s + 2)
        for i in range(len(self.hidden)):
            matrix = w[f"weight{i}"]
            units, gain = ACTIVATIONS[self.activation](xp, units @ matrix + w[f"bias{i}"])
            slopes = (slopes @ matrix) * gain
        return units @ w["head"] + w["offset"], slopes @ w["head"]

    def forward(self, xp: Backend, w: Weights, s: Numeric) -> tuple[Numeric, Numeric]:
        latent, slope = self.latent(xp, w, s)
        value, gain = ACTIVATIONS[self.output](xp, latent)
        return value, slope * gain

    def kinks(self, w: Weights) -> Array:
        if self.activation != "relu":
            return np.empty(0)
        s = np.array([0.0, 1.0])
        for depth in range(len(self.hidden)):
            a = (2 * s - 1)[:, None] @ w["weight0"] + w["bias0"]
            for i in range(1, depth + 1):
                a = np.maximum(a, 0) @ w[f"weight{i}"] + w[f"bias{i}"]
            # Between the kinks found so far this layer is linear, so its roots are exact.
            row, unit = np.nonzero(a[:-1] * a[1:] < 0)
            share = a[row, unit] / (a[row, unit] - a[row + 1, unit])
            s = np.union1d(s, s[row] + share * np.diff(s)[row])[:MAX_PIECES]
        return s[1:-1]

    def summary(self) -> str:
        sizes = " and ".join(map(str, self.hidden))
        return f"perceptron with {sizes} {self.activation} units and a {self.output} output"


@dataclass(frozen=True)
class Monotone(Perceptron):
    """A positive start plus the integral of a positive perceptron: it never falls.

    The perceptron is read at fixed nodes and joined by straight lines, whose integral is exact.
    A Gauss rule from 0 to s would move its points with s, and so can fall after a sharp knee.

    Args:
        hidden: The number of units in each layer of the perceptron.
        activation: Of those: any of ``Perceptron``'s but "relu".
        output: Always "softplus".
        intervals: Between the nodes.
    """

    kind: ClassVar[str] = "monotone"
    hidden: tuple[int, ...] = (32,)
    activation: str = "softplus"
    intervals: int = 1024

    def __post_init__(self) -> None:
        super().__post_init__()
        _check_count("intervals", self.intervals, MAX_PIECES)
        check_choice("output activation", self.output, ["softplus"])
        # A smooth rate keeps the cubics few.
        check_choice("activation", self.activation, [a for a in ACTIVATIONS if a != "relu"])

    def shapes(self) -> Shapes:
        return super().shapes() | {"start": (1,)}

    def prepared(self, xp: Backend, w: Weights) -> Weights:
        nodes = np.arange(self.intervals + 1)
        rates = xp.softplus(self.latent(xp, w, xp.constant(nodes / self.intervals))[0])
        before = xp.take(rates, xp.constant(np.maximum(nodes - 1, 0)))
        areas = (before + rates) * xp.constant((nodes > 0) / (2 * self.intervals))
        return w | {"rates": rates, "values": xp.softplus(w["start"]) + xp.running_sum(areas)}

    def forward(self, xp: Backend, w: Weights, s: Numeric) -> tuple[Numeric, Numeric]:
        node = xp.floor(xp.clip(s * self.intervals, 0, self.intervals - 1))
        inside = xp.clip(s, 0, 1)
        t = inside * self.intervals - node
        left = xp.take(w["rates"], node)
        slope = left * (1 - t) + xp.take(w["rates"], node + 1) * t
        value = xp.take(w["values"], node) + (left + slope) * t / (2 * self.intervals)
        return value + slope * (s - inside), slope

    def summary(self) -> str:
        return f"a positive start plus the integral of a {super().summary()}"


@dataclass(frozen=True)
class Hazard(Architecture):
    """Σ s_j ⟨s − b_j⟩³ / 3 with s_j > 0 and b_j ≥ 0: zero up to the first breakpoint.

    Args:
        units: The number of terms in the sum.
    """

    kind: ClassVar[str] = "hazard"
    units: int = 8

    def __post_init__(self) -> None:
        _check_count("units", self.units, MAX_WIDTH)

    def shapes(self) -> Shapes:
        return {"log_strength": (self.units,), "log_breakpoint": (self.units,)}

    def forward(self, xp: Backend, w: Weights, s: Numeric) -> tuple[Numeric, Numeric]:
        excess = xp.column(s) - xp.exp(w["log_breakpoint"])
        square, strength = excess * excess * xp.step(excess), xp.exp(w["log_strength"])
        return (square * excess) @ strength / 3, square @ strength

    def kinks(self, w: Weights) -> Array:
        return np.exp(w["log_breakpoint"])

    def summary(self) -> str:
        return f"sum of {self.units} rectified cubics with trained breakpoints"


@dataclass(frozen=True)
class Cubics(Architecture):
    """Cubic pieces: how a foreign network is stored, without its code."""

    kind: ClassVar[str] = "cubics"
    pieces: int

    def __post_init__(self) -> None:
        _check_count("pieces", self.pieces, MAX_PIECES)

    def shapes(self) -> Shapes:
        return {"starts": (self.pieces,), "coefficients": (4, self.pieces)}

    def forward(self, xp: Backend, w: Weights, s: Numeric) -> tuple[Numeric, Numeric]:
        starts = np.asarray(w["starts"])
        start, a, b, c, d = xp.lookup(starts[1:], np.vstack([starts, w["coefficients"]]), s)
        t = s - start
        return a + t * (b + t * (c + t * d)), b + t * (2 * c + 3 * t * d)

    def kinks(self, w: Weights) -> Array:
        return w["starts"][1:]

    def summary(self) -> str:
        return f"{self.pieces} cubic pieces"


@dataclass(frozen=True)
class Formula(Architecture):
    """A checked expression tree."""

    kind: ClassVar[str] = "formula"
    tree: formulas.Tree

    def __post_init__(self) -> None:
        object.__setattr__(self, "tree", formulas.checked(self.tree))

    def shapes(self) -> Shapes:
        return {}

    def forward(self, xp: Backend, w: Weights, s: Numeric) -> tuple[Numeric, Numeric]:
        return formulas.evaluate(xp, self.tree, s)

    def summary(self) -> str:
        return f"the formula {formulas.as_python(self.tree, 'x')}"


@dataclass(frozen=True)
class Spline(Architecture):
    """Cubic B-splines on even ``intervals``, of either sign. With none, it is one number."""

    kind: ClassVar[str] = "spline"
    intervals: int

    def __post_init__(self) -> None:
        if self.intervals != 0:
            _check_count("intervals", self.intervals, MAX_WIDTH)

    def shapes(self) -> Shapes:
        return {"level": (self.intervals + 3 if self.intervals else 1,)}

    def basis(self, xp: Backend, s: Numeric) -> tuple[Numeric, Numeric]:
        """Each B-spline at s, by columns, and its slope."""
        t = xp.column(s * self.intervals) - xp.constant(np.arange(self.intervals + 3) - 1.0)
        sign = 2 * xp.step(t) - 1
        outer, inner = (xp.clip(reach - sign * t, 0.0, 2.0) for reach in (2, 1))
        values = (outer * outer * outer - 4 * inner * inner * inner) / 6
        return values, sign * (4 * inner * inner - outer * outer) * (self.intervals / 2)

    def forward(self, xp: Backend, w: Weights, s: Numeric) -> tuple[Numeric, Numeric]:
        if not self.intervals:
            return w["level"] + 0 * s, 0 * s
        values, slopes = self.basis(xp, s)
        return values @ w["level"], slopes @ w["level"]

    def kinks(self, w: Weights) -> Array:
        return np.linspace(0, 1, self.intervals + 1)[1:-1]

    def summary(self) -> str:
        return f"a cubic spline of {self.intervals} pieces"


def _decoded(xp: Backend, s: Numeric, span: Span, stretch: float) -> Dual:
    """The input of a scaling with this span and stretch, with its slope by s."""
    low, width = span[0], span[1] - span[0]
    if not stretch:
        return Dual(xp, low + width * s, {0: width})
    total = math.log1p(stretch)
    grown = xp.exp(s * total) * (width / stretch)
    return Dual(xp, grown + (low - width / stretch), {0: grown * total})


@dataclass(frozen=True)
class Fitted(Architecture):
    """A textbook law, whose weights are its constants' departures from their ``starts``.

    ``span`` and ``stretch`` are those of its scaling, in the units in which it was fitted. With
    ``second``, it is the law's function for its partner's slot.
    """

    kind: ClassVar[str] = "textbook"
    name: str
    starts: tuple[float, ...]
    span: Span
    stretch: float
    second: bool = False

    def __post_init__(self) -> None:
        check_choice("textbook law", self.name, OF_ONE_INPUT)
        object.__setattr__(self, "starts", tuple(map(float, self.starts)))
        object.__setattr__(self, "span", tuple(map(float, self.span)))
        self.book.values(self.starts, {})
        if self.second and not self.book.partner:
            raise InputError(f"The law {self.name} has no second part.")

    @property
    def book(self) -> Textbook:
        return OF_ONE_INPUT[self.name]

    def shapes(self) -> Shapes:
        return {one.symbol: (1,) for one in self.book.constants if not one.fixed}

    def forward(self, xp: Backend, w: Weights, s: Numeric) -> tuple[Numeric, Numeric]:
        book, weights = self.book, {name: Dual(xp, weight, {}) for name, weight in w.items()}
        function = book.partner[1] if book.partner and self.second else book.function
        y = function(_decoded(xp, s, self.span, self.stretch), *book.values(self.starts, weights))
        return y.value, y.slope(0)

    def summary(self) -> str:
        return f"none: it is the law of {self.book.title}, {self.book.formula}"


@dataclass(frozen=True)
class Decades(Fitted):
    """A positive textbook law, times the exponential of a spline of so many ``intervals``, if any.

    The spline lies ``within`` these scaled inputs, and is held beyond them. At the scaled input
    ``anchor``, if there is one, the factor is exactly 1.
    """

    kind: ClassVar[str] = "decades"
    spans_decades: ClassVar[bool] = True
    intervals: int = 0
    within: Span = (0.0, 1.0)
    anchor: float | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        low, high = map(float, self.within)
        object.__setattr__(self, "within", (low, high))
        if not (low < high and self.spline.shapes()):
            raise InputError("A correction needs a range, from low to high.")

    @property
    def spline(self) -> Spline:
        return Spline(self.intervals)

    def shapes(self) -> Shapes:
        return super().shapes() | (self.spline.shapes() if self.intervals else {})

    def basis(self, xp: Backend, s: Numeric) -> tuple[Numeric, Numeric]:
        """What each weight of the spline adds to the law's logarithm at s, and its slope."""
        low, high = self.within
        values, slopes = self.spline.basis(xp, (xp.clip(s, low, high) - low) / (high - low))
        if self.anchor is not None:
            at_anchor = np.array((self.anchor - low) / (high - low))
            values = values - xp.constant(self.spline.basis(NUMPY, at_anchor)[0])
        inside = 1 - xp.step(low - s - 1e-12) - xp.step(s - high - 1e-12)
        return values, slopes * xp.column(inside / (high - low))

    def forward(self, xp: Backend, w: Weights, s: Numeric) -> tuple[Numeric, Numeric]:
        value, slope = super().forward(xp, w, s)
        if not self.intervals:
            return value, slope
        values, slopes = self.basis(xp, s)
        factor = xp.exp(values @ w["level"])
        return value * factor, (slope + value * (slopes @ w["level"])) * factor

    def kinks(self, w: Weights) -> Array:
        return np.linspace(*self.within, (self.intervals or 16) + 1)

    def summary(self) -> str:
        if not self.intervals or self.name == PRONY:
            return super().summary()
        return f"{self.book.title}, times the exponential of {self.spline.summary()}"


@dataclass(frozen=True)
class Continued(Monotone):
    """A Monotone up to the scaled input ``joint``, and beyond that a textbook law times the factor
    that joins the two.

    ``span`` and ``stretch`` are those of its scaling, in the units of the law's ``constants``.
    """

    kind: ClassVar[str] = "continued"
    joint: float = 1.0
    law: str = "swift"
    constants: tuple[float, ...] = ()
    span: Span = (0.0, 1.0)
    stretch: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        check_choice("textbook law", self.law, OF_ONE_INPUT)
        for name in ("constants", "span"):
            object.__setattr__(self, name, tuple(map(float, getattr(self, name))))
        OF_ONE_INPUT[self.law].values(self.constants, {})

    def _textbook(self, xp: Backend, s: Numeric) -> Dual:
        x = _decoded(xp, s, self.span, self.stretch)
        return OF_ONE_INPUT[self.law].function(x, *self.constants)

    def forward(self, xp: Backend, w: Weights, s: Numeric) -> tuple[Numeric, Numeric]:
        value, slope = super().forward(xp, w, xp.clip(s, -np.inf, self.joint))
        at_joint = float(self._textbook(NUMPY, np.array(self.joint)).value)
        tail = self._textbook(xp, xp.clip(s, self.joint, np.inf)) / at_joint
        beyond = xp.step(s - self.joint)
        return value * tail.value, slope * (1 - beyond) + value * tail.slope(0) * beyond

    def kinks(self, w: Weights) -> Array:
        return np.array([self.joint])

    def summary(self) -> str:
        return f"{super().summary()}; beyond the tests, the law of {OF_ONE_INPUT[self.law].title}"


ARCHITECTURES: dict[str, type[Architecture]] = {
    a.kind: a
    for a in (Perceptron, Monotone, Hazard, Cubics, Formula, Spline, Fitted, Decades, Continued)
}
