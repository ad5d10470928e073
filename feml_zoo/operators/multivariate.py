"""A frozen law of two or three inputs."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from feml_zoo import units
from feml_zoo.arrays import Array, Expr, Numeric, is_jax, is_tensor, is_ufl
from feml_zoo.errors import InputError, check_choice, require
from feml_zoo.kernels import functions
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.graph import Node, Value
from feml_zoo.operators.backends import NUMPY, Backend, JaxBackend, TorchBackend, plain_tensor
from feml_zoo.operators.forms import Corrected, Named
from feml_zoo.operators.lattice import Lattice
from feml_zoo.operators.learned import Learned
from feml_zoo.operators.model import POLICIES, Frozen
from feml_zoo.operators.network import Scaling
from feml_zoo.operators.operator import Operator, real_numbers
from feml_zoo.operators.posterior import Z_95, Posterior
from feml_zoo.operators.products import Products
from feml_zoo.operators.record import Quantity
from feml_zoo.operators.region import Region, outermost_rows
from feml_zoo.operators.sampling import Linearised, drawn_parts

Form: TypeAlias = Products | Lattice | Named


def _coordinate(x: Numeric, origin: Numeric, width: Numeric, *stretching: Numeric) -> Numeric:
    """s of x. A stretched input is held at the start of its span, as its logarithm needs."""
    s = (x - origin) / width
    if not stretching:
        return s
    stretch, total = stretching
    return functions.log(1 + stretch * functions.maximum(s, 0.0)) / total


def _numbers(scaling: Scaling) -> list[float]:
    stretching = [scaling.stretch, math.log1p(scaling.stretch)] if scaling.stretch else []
    return [scaling.origin, scaling.width, *stretching]


class Composed(Learned):
    """What a frozen and a trainable law of several inputs share."""

    form: Form
    scalings: tuple[Scaling, ...]
    scale: float

    if TYPE_CHECKING:

        @property
        def parts(self) -> Sequence[Learned]: ...

    def _count(self, x: Sequence[Numeric]) -> None:
        if len(x) != len(self.inputs):
            names = ", ".join(quantity.name for quantity in self.inputs)
            raise InputError(f"This law takes {len(self.inputs)} inputs, in the order: {names}.")

    def _coordinates(self, x: Sequence[Numeric]) -> list[Numeric]:
        return [_coordinate(one, *_numbers(own)) for own, one in zip(self.scalings, x)]

    def coordinates(self, points: Array) -> Array:
        """Rows of inputs, ``points``, with each scaled to run from 0 to 1 over its span."""
        return np.column_stack(self._coordinates(list(points.T)))

    def outermost(self, points: Array) -> Array:
        return points[outermost_rows(self.coordinates(points))]

    def composed(self, x: Sequence[Numeric], of_part: Callable[..., Numeric]) -> Numeric:
        """At ``x``: arrays, UFL or traced numbers. ``of_part(part, s)`` is the value of one g."""
        self._count(x)
        return self.scale * self._unscaled(x, self._coordinates(x), of_part)

    def _unscaled(
        self, x: Sequence[Numeric], s: Sequence[Numeric], of_part: Callable[..., Numeric]
    ) -> Numeric:
        pairs = zip(self.parts, self.form.part_inputs)
        values = [of_part(part, self.form.argument(i, s[i])) for part, i in pairs]
        return self.form.combined(values, s, x)

    def traced(self, *x: Value) -> Value:
        """The law at ``x`` in a kernel. Its scales are data, so that a new fit compiles nothing."""
        self._count(x)
        numbers_of = Binding.current().numbers_of
        s = [_coordinate(a, *numbers_of(own, _numbers(own))) for own, a in zip(self.scalings, x)]
        (scale,) = numbers_of(self, [self.scale])
        return scale * self._unscaled(x, s, lambda part, at: part.traced(functions.checked(at)))

    def on_backend(
        self, xp: Backend, x: Sequence[Numeric], of_part: Callable[..., Numeric]
    ) -> tuple[Numeric, list[Numeric]]:
        """(value, slope by each input) of vectors ``x`` on ``xp``. ``of_part`` gives a g's."""
        s, rates, held = [], [], []
        for scaling, one in zip(self.scalings, x):
            inside = xp.clip(one, scaling.origin, np.inf) if scaling.stretch else one
            own, rate = scaling.encode(xp, inside)
            s.append(own)
            held.append((inside, 1 / rate))
            rates.append(rate * (1 - xp.step(scaling.origin - one)) if scaling.stretch else rate)
        inputs = self.form.part_inputs
        found = [of_part(part, self.form.argument(i, s[i])) for part, i in zip(self.parts, inputs)]
        y, slopes = self.form.with_slopes(xp, found, s, held)
        return y * self.scale, [slope * self.scale * rate for slope, rate in zip(slopes, rates)]


@dataclass(frozen=True, eq=False, repr=False)
class Multivariate(Composed, Frozen):
    """A frozen law of several scalars. Its envelope is the region that the data covered, not a box.

    Call it on numbers, arrays, torch or JAX tensors or UFL, in the order and the units of
    ``inputs``. ``load``, ``fit_points`` and ``Trainable.freeze`` make one.

    Args:
        form: How its parts combine.
        parts: Laws of one scaled input each.
        scalings: Of each input.
        scale: Of the output, in its unit.
        inputs: What it is a function of, with the units.
        output: What it gives, with the unit.
        envelopes: The range of each input: the box around the envelope.
        region: The envelope itself.
        measure: The stress and strain measure: "small", "green" or "logarithmic".
        outside: What leaving the envelope does: "warn", "raise" or "ignore".
        record: Its name, its version and its provenance.
    """

    form: Form
    parts: tuple[Operator, ...]
    scalings: tuple[Scaling, ...]
    scale: float
    inputs: tuple[Quantity, ...]
    output: Quantity
    envelopes: tuple[tuple[float, float], ...]
    region: Region
    measure: str | None = None
    outside: str = "warn"
    _reported: set[str] = field(default_factory=set, init=False)

    def __post_init__(self) -> None:
        check_choice("policy for 'outside'", self.outside, POLICIES)
        sizes = {len(x) for x in (self.form.trends, self.scalings, self.inputs, self.envelopes)}
        if sizes != {self.region.size} or len(self.parts) != len(self.form.part_inputs):
            raise InputError("A law's inputs and parts must match its network.")

    @property
    def envelope(self) -> tuple[tuple[float, float], ...]:
        return self.envelopes

    @property
    def posterior(self) -> Posterior | None:
        return self.parts[0].posterior

    def evaluate(self, *x: Numeric) -> tuple[Numeric, list[Numeric]]:
        """(the value, its slope by each input) at ``x``, without a look at the envelope."""
        self._count(x)
        if is_ufl(*x):
            ufl = require("ufl")
            given = [ufl.variable(ufl.as_ufl(one)) for one in x]
            value = self.composed(given, lambda part, s: part.evaluate(s)[0])
            return value, [ufl.diff(value, one) for one in given]
        if any(map(is_jax, x)):
            own = JaxBackend()
            return self.on_backend(
                own, own.own.broadcast_arrays(*map(own.constant, x)), Operator.evaluate
            )
        if any(map(is_tensor, x)):
            xp = TorchBackend()
            like = next(one for one in x if is_tensor(one))
            like = like if like.is_floating_point() else like.double()
            given = xp.torch.broadcast_tensors(
                *(xp.torch.as_tensor(one, dtype=xp.torch.float64).cpu() for one in x)
            )
            y, slopes = self.on_backend(xp, [one.reshape(-1) for one in given], Operator.evaluate)
            return y.reshape(given[0].shape).to(like), [
                s.reshape(given[0].shape).to(like) for s in slopes
            ]
        return self.on_backend(NUMPY, np.broadcast_arrays(*map(real_numbers, x)), Operator.evaluate)

    def __call__(self, *x: Numeric) -> Numeric:
        if any(isinstance(one, Node) for one in x):
            return self._called_in_a_kernel(*x)
        if is_ufl(*x):
            return self.composed(x, lambda part, s: part.evaluate(s)[0])
        self.check(*x)
        return self.evaluate(*x)[0]

    def derivative(self, *x: Numeric, by: int | str | None = None) -> Numeric:
        """The slope at ``x`` by the input whose position, name or symbol is ``by``; or all."""
        if not is_ufl(*x):
            self.check(*x)
        slopes = self.evaluate(*x)[1]
        names: dict[int | str, int] = {
            n: i for i, q in enumerate(self.inputs) for n in (i, q.name, q.symbol)
        }
        if by is not None and by not in names:
            raise InputError(
                f"{self.name} has no input {by!r}. It has: {[q.name for q in self.inputs]}."
            )
        return tuple(slopes) if by is None else slopes[names[by]]

    def _points(self, x: Sequence[Numeric]) -> tuple[Array, tuple[int, ...]]:
        self._count(x)
        given = np.broadcast_arrays(
            *(real_numbers(plain_tensor(a) if is_tensor(a) else a) for a in x)
        )
        return np.column_stack([one.ravel() for one in given]), given[0].shape

    def covers(self, *x: Numeric) -> Numeric:
        """Whether each point of the inputs ``x`` lies in the envelope."""
        points, shape = self._points(x)
        floors = [-np.inf if q.bounds[0] is None else q.bounds[0] for q in self.inputs]
        inside = self.region.distance(self.coordinates(points)) == 0
        return (inside & (points >= floors).all(axis=1)).reshape(shape)[()]

    def check(self, *x: Numeric, region: Expr = None) -> bool:
        """Whether numbers or fields ``x`` lie in the envelope, on the measure ``region``."""
        if any(map(is_jax, x)):
            if self.outside != "ignore":
                JaxBackend().watch(self.check, *x)
            return True
        if is_ufl(*x):
            from feml_zoo.solids.fields import joint_points

            return self.check(*joint_points(self, x, region).T)
        if np.all(inside := self.covers(*x)):
            return True
        points = self._points(x)[0][~np.ravel(inside)]
        worst = points[
            np.nan_to_num(self.region.distance(self.coordinates(points)), nan=np.inf).argmax()
        ]
        at = ", ".join(
            f"{q.name} {value:.4g} {q.unit}".removesuffix(" 1")
            for q, value in zip(self.inputs, worst)
        )
        return self._report(f"it was used at {at}, outside the region")

    def excess(self, points: Array) -> Array:
        """How far each row of ``points`` lies outside the envelope, as a share of the spans."""
        return self.region.distance(self.coordinates(points))

    def is_outside(self, *x: Value) -> Value:
        """In a kernel: 1 if ``x`` is outside the envelope, and 0 within it or for NaN."""
        return self.region.is_outside(*self._coordinates(x))

    def continuation_summary(self) -> str:
        """In words, how it goes on beyond the span of each input."""
        if isinstance(self.form, Named):
            held = ", times the correction at its edge" if isinstance(self.form, Corrected) else ""
            return f"beyond its span it is the law of {self.form.book.title}{held}"
        words = {
            "falling": "keeps falling toward zero above its span, and is flat below",
            "rising": "is flat above its span, and falls toward zero below",
            "free": "is flat beyond its span",
        }
        return "; ".join(
            f"in {q.name} it {words[t]}" for q, t in zip(self.inputs, self.form.trends)
        )

    @cached_property
    def _linearised(self) -> Linearised:
        self.known_posterior()
        assert not isinstance(self.form, Lattice), "that is trained without a band"
        return Linearised(self.form, self.parts, self.scalings)

    def band(self, *x: Numeric, of: str = "mean") -> tuple[Array, Array]:
        """(lower, upper) at ``x``: the 95 % band ``of`` the "mean" law, or of one more
        "specimen"."""
        self.check(*x)
        (points, shape), posterior = self._points(x), self.known_posterior()
        s = self.coordinates(points)
        # Outside, it also opens by a factor of e over the span of an input: a convention.
        deviation = np.linalg.norm(self._linearised.exponent_changes(s), axis=0)
        half = Z_95 * deviation + self.region.distance(s)
        half = np.hypot(half, posterior.disagreement(points[:, 0]))
        half = np.hypot(half, posterior.specimen_share(of, points[:, 0], self.name))
        y = self.evaluate(*points.T)[0]
        return (y * np.exp(-half)).reshape(shape)[()], (y * np.exp(half)).reshape(shape)[()]

    def sample(self, seed: int) -> "Multivariate":
        """A plausible law for ``seed``. One of ``Products`` keeps its trends."""
        parts = drawn_parts(self._linearised, self.region, seed)
        return self._as_sample(replace(self, parts=parts), seed)

    def in_units(self, system: str) -> "Multivariate":
        """The same law in the ``system`` "SI", "mm-N-s" or "in-lbf-s"."""
        inputs, factors = zip(*(q.converted(units.in_system(q.unit, system)) for q in self.inputs))
        output, factor = self.output.converted(units.in_system(self.output.unit, system))
        return replace(
            self,
            form=self.form.rescaled(factors) if isinstance(self.form, Named) else self.form,
            inputs=inputs,
            output=output,
            scale=self.scale * factor,
            scalings=tuple(
                replace(s, origin=s.origin * f, width=s.width * f)
                for s, f in zip(self.scalings, factors)
            ),
            envelopes=tuple((a * f, b * f) for (a, b), f in zip(self.envelopes, factors)),
        )
