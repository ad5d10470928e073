"""One learned function, with its units, envelope and provenance."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from feml_zoo import units
from feml_zoo.arrays import Array, Expr, Numeric, Span, is_jax, is_tensor, is_ufl
from feml_zoo.errors import (
    CheckpointError,
    InputError,
    check_choice,
    needing_extras,
)
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.graph import Node, Value, select
from feml_zoo.operators import lowering
from feml_zoo.operators.architectures import Continued
from feml_zoo.operators.backends import JaxBackend, TorchBackend, plain_tensor
from feml_zoo.operators.inversion import inverted
from feml_zoo.operators.model import POLICIES, Frozen
from feml_zoo.operators.network import Network
from feml_zoo.operators.piecewise import Piecewise
from feml_zoo.operators.posterior import Posterior
from feml_zoo.operators.record import MEASURES, Quantity
from feml_zoo.operators.textbook import TEXTBOOK


def real_numbers(x: Numeric) -> Array:
    array = np.asarray(x)
    if array.dtype.kind not in "fiub":
        raise InputError(f"An operator takes real numbers, a tensor or UFL, not {x!r:.60}.")
    return array.astype(float)


@dataclass(frozen=True, eq=False, repr=False)
class Operator(Frozen):
    """A frozen law of one scalar. Call it on numbers, arrays, torch or JAX tensors, or UFL.

    ``load``, ``table``, ``fit_points`` and ``Trainable.freeze`` make one. Its arguments are in the
    unit of ``input``, and its values in that of ``output``.

    Args:
        network: The function, with its continuation.
        input: What it is a function of, with the unit.
        output: What it gives, with the unit.
        envelope: The range of inputs that the training data reached.
        measure: The stress and strain measure: "small", "green" or "logarithmic".
        increasing: Whether it never falls, by construction.
        posterior: What its error band is made from.
        outside: What leaving the envelope does: "warn", "raise" or "ignore".
        stored_curve: Its cubics, if they are known already.
        gaps: Ranges within the envelope that hold no data, and so count as outside it.
        record: Its name, its version and its provenance.
    """

    network: Network
    input: Quantity
    output: Quantity
    envelope: tuple[float, float]
    measure: str | None = None
    increasing: bool = False
    posterior: Posterior | None = None
    outside: str = "warn"
    stored_curve: Piecewise | None = None
    gaps: tuple[Span, ...] = ()
    _reported: set[str] = field(default_factory=set, init=False)
    _last: list[Numeric] = field(default_factory=lambda: [None], init=False)

    def __post_init__(self) -> None:
        check_choice("policy for 'outside'", self.outside, POLICIES)
        if self.measure is not None:
            check_choice("strain measure", self.measure, MEASURES)
        low, high = map(float, self.envelope)
        if not self.network.continuation.low <= low < high <= self.network.continuation.high:
            raise InputError(f"The envelope {self.envelope} must lie within the network's range.")
        object.__setattr__(self, "envelope", (low, high))
        object.__setattr__(self, "gaps", tuple((float(a), float(b)) for a, b in self.gaps))

    @property
    def inputs(self) -> tuple[Quantity, ...]:
        return (self.input,)

    @property
    def envelopes(self) -> tuple[tuple[float, float], ...]:
        return (self.envelope,)

    def __call__(self, x: Numeric) -> Numeric:
        return self._called_in_a_kernel(x) if isinstance(x, Node) else self._checked(x)[0]

    def traced(self, x: Value) -> Value:
        """The law at ``x`` in a kernel."""
        binding = Binding.current()
        return binding.call(self, self._at, x) if binding.exact else binding.table(self, x)

    def _at(self, x: float, order: int) -> float:
        if order > 1:
            return float((self.curve.basis_at(np.array([x]), order) @ self.curve.rows.ravel())[0])
        last = self._last[0]  # a kernel asks for the value, and then for the slope
        if last is None or last[0] != x:
            last = self._last[0] = x, *self.network.evaluate(x)
        return last[1 + order]

    def derivative(self, x: Numeric) -> Numeric:
        """The slope at ``x``, in the same kind of object, in the output's unit over the input's."""
        return self._checked(x)[1]

    def evaluate(self, x: Numeric) -> tuple[Numeric, Numeric]:
        """(value, slope) at ``x``, without a look at the envelope."""
        if is_ufl(x):
            if x.ufl_shape:
                raise InputError(f"{self.name} takes a scalar, not a field of shape {x.ufl_shape}.")
            return self.curve.evaluate(x)
        if is_jax(x):
            return tuple(
                y.reshape(x.shape) for y in self.network.forward(JaxBackend(), 1.0 * x.reshape(-1))
            )
        if not is_tensor(x):
            return self.network.evaluate(real_numbers(x))
        results = self.network.forward(TorchBackend(), x.cpu().double().reshape(-1))
        like = x if x.is_floating_point() else x.double()
        return tuple(y.reshape(x.shape).to(like) for y in results)

    def _checked(self, x: Numeric) -> tuple[Numeric, Numeric]:
        if is_jax(x) and self.outside != "ignore":
            JaxBackend().watch(self.check, x)
        elif not (is_ufl(x) or is_jax(x)):
            self.check(x)
        return self.evaluate(x)

    @cached_property
    def curve(self) -> Piecewise:
        """The piecewise cubic that stands for the network in UFL."""
        curve = self.stored_curve or self.lowered(lowering.VALUE_TOLERANCE)
        value, slope = lowering.lowering_error(self.network, curve)
        if not (value <= lowering.VALUE_TOLERANCE and slope <= lowering.SLOPE_TOLERANCE):
            raise CheckpointError(
                f"The cubics of {self.name} miss its network by {value:.1e} in value and "
                f"{slope:.1e} in slope, so it cannot go into a form. Fetch or train it again."
            )
        return curve

    def lowered(self, tolerance: float) -> Piecewise:
        """Cubics within ``tolerance`` of the range that the law has on its envelope."""
        ends, share = self.network.continuation, 1.0
        if (ends.low, ends.high) != self.envelope and not self.network.architecture.spans_decades:
            inputs = (np.linspace(*self.envelope, 200), self.network.grid(200))
            inside, whole = (np.ptp(self.evaluate(x)[0]) for x in inputs)
            share = float(np.clip(inside / (whole + 1e-300), 1e-2, 1))
        return lowering.lower(self.network, tolerance * share)

    def check(self, x: Numeric, region: Expr = None) -> bool:
        """Whether numbers or a Firedrake field ``x`` lie in the envelope; report it if they do not.

        ``region`` is the measure on which the law is used, such as ``dx(2)`` or ``ds``.
        """
        if is_ufl(x):
            from feml_zoo.solids.fields import extremes

            ends = extremes(x, region)  # a field passes through all that lies between
            inner = [np.clip(np.mean(gap), min(ends), max(ends)) for gap in self.gaps if ends]
            return self.check([*ends, *inner])
        values = real_numbers(plain_tensor(x) if is_tensor(x) else x)
        if values.size == 0:
            return True
        least, most, (low, high) = values.min(), values.max(), self.envelope
        excess = np.maximum(low - least, most - high)
        if excess <= 1e-9 * (high - low) and not least < (1 - 1e-6) * low > 0:
            return self._check_gaps(values)
        reached = least if low - least > most - high else most
        unit = "" if self.input.unit == "1" else f" {self.input.unit}"
        floor = self.input.bounds[0]
        return self._report(
            f"{self.input.name} reached {reached:.4g}{unit}, which is {excess:.3g}{unit} outside "
            f"the envelope {low:.4g} to {high:.4g}{unit}",
            f" Values below {floor:g}{unit} are not physical."
            if floor is not None and least < floor
            else "",
        )

    def _check_gaps(self, values: Array) -> bool:
        for low, high in self.gaps:
            if len(within := values[(values > low) & (values < high)]):
                unit = "" if self.input.unit == "1" else f" {self.input.unit}"
                return self._report(
                    f"{self.input.name} reached {within[0]:.4g}{unit}, in a gap from {low:.4g} to "
                    f"{high:.4g}{unit} of the envelope"
                )
        return True

    def covers(self, x: Numeric) -> Numeric:
        """Whether each of the numbers ``x`` lies in the envelope."""
        values = real_numbers(x)
        return (self.excess(values.reshape(-1, 1)) == 0).reshape(values.shape)[()]

    def outermost(self, points: Array) -> Array:
        in_gaps = [points[(points[:, 0] > a) & (points[:, 0] < b)][:1] for a, b in self.gaps]
        return np.vstack([super().outermost(points), *in_gaps])

    def excess(self, points: Array) -> Array:
        """How far each row of ``points`` lies outside the envelope, as a share of its width."""
        (low, high), x = self.envelope, points[:, 0]
        beyond = [low - x, x - high, *(np.minimum(x - a, b - x) for a, b in self.gaps)]
        return np.maximum(np.max(beyond, axis=0), 0) / (high - low)

    def is_outside(self, x: Value) -> Value:
        """In a kernel: 1 if ``x`` is outside the envelope, and 0 within it or for NaN."""
        (low, high), slack = self.envelope, 1e-9 * np.ptp(self.envelope)
        flag = select(x, float(high + slack), 1.0, select(float(low - slack), x, 1.0, 0.0))
        for start, end in self.gaps:
            flag = select(x, start, select(end, x, 1.0, flag), flag)
        return flag

    def inverse(self) -> "Operator":
        """The law that gives the input from the output, if this one rises everywhere.

        It has the same envelope, and no band.
        """
        network, curve = inverted(self.network, self.name)
        ends = network.continuation
        envelope, *gaps = (
            tuple(np.clip(self.evaluate(span)[0], ends.low, ends.high))
            for span in (self.envelope, *self.gaps)
        )
        words = {"name": f"{self.name[:70]}-inverse", "metrics": {}, "sections": [], "figures": {}}
        return replace(
            self,
            network=network,
            input=self.output,
            output=self.input,
            envelope=envelope,
            posterior=None,
            stored_curve=curve,
            gaps=tuple(gaps),
        ).described(description=f"The inverse of {self.name}@{self.version}.", **words)

    def continuation_summary(self) -> str:
        """In words, how it goes on beyond its network's range."""
        network, words = self.network, self.network.continuation.summary()
        if not isinstance(shape := network.architecture, Continued):
            return words
        joint = network.scaling.decode(np.array(shape.joint))
        return f"from {joint:.4g} it follows {TEXTBOOK[shape.law].title}; {words}"

    def band(self, x: Numeric, of: str = "mean") -> tuple[Array, Array]:
        """(lower, upper) at ``x``: the 95 % band ``of`` the "mean" law, or of one more
        "specimen"."""
        self.check(x)
        x, posterior = real_numbers(x), self.known_posterior()
        share = posterior.specimen_share(of, x / self.network.scaling_end, self.name)
        return posterior.band(self.network, x, self.output.bounds[0], share)

    def known_within(self, share: float) -> "Operator":
        """The same law, with an envelope that ends where its band grows wider than this ``share``.

        A law of strain keeps the start of its envelope.
        """
        x = self.network.grid(401)
        x = np.union1d(x[(x > self.envelope[0]) & (x < self.envelope[1])], self.envelope)
        widths = np.ptp(self.band(x), axis=0) / (2 * np.abs(self.evaluate(x)[0]))
        best, wide = int(widths.argmin()), np.flatnonzero(widths > share)
        first = 0 if self.input.bounds[0] == x[0] else max(wide[wide < best], default=-1) + 1
        last = min(wide[wide >= best], default=len(x)) - 1
        if last <= first or best in wide:
            raise InputError(f"The band of {self.name} is nowhere within {100 * share:g} %.")
        return replace(self, envelope=(x[first], x[last]), stored_curve=self.curve)

    def sample(self, seed: int) -> "Operator":
        """A plausible law for ``seed``, which keeps the constraints of its architecture."""
        floor = self.output.bounds[0]
        network = self.known_posterior().sample(self.network, seed, floor, self.increasing)
        return self._as_sample(
            replace(self, network=network, posterior=None, stored_curve=None), seed
        )

    def apply(self, function: Expr) -> Expr:
        """The exact network on the degrees of freedom of the Firedrake ``function``."""
        with needing_extras():
            from feml_zoo.solids.fields import apply

        return apply(self.network, function, self.output.symbol, self.check)

    def in_units(self, system: str) -> "Operator":
        """The same law in the ``system`` "SI", "mm-N-s" or "in-lbf-s"."""
        source, x_factor = self.input.converted(units.in_system(self.input.unit, system))
        result, y_factor = self.output.converted(units.in_system(self.output.unit, system))
        return replace(
            self,
            network=self.network.rescaled(x_factor, y_factor),
            input=source,
            output=result,
            envelope=(self.envelope[0] * x_factor, self.envelope[1] * x_factor),
            gaps=tuple((low * x_factor, high * x_factor) for low, high in self.gaps),
            stored_curve=self.stored_curve and self.stored_curve.rescaled(x_factor, y_factor),
        )
