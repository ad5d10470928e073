"""A law of one input that is being learned."""

import platform
import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from importlib import metadata
from pathlib import Path

import numpy as np
import torch
from numpy.typing import ArrayLike

from feml_zoo.arrays import Array, Expr, Numeric, Span, TorchTensor, is_tensor, is_ufl
from feml_zoo.errors import InputError
from feml_zoo.experiments.experiment import Run
from feml_zoo.files import Json, PathLike
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.graph import Node, Value
from feml_zoo.materials.scales import PLASTIC_STRAIN
from feml_zoo.operators.architectures import Architecture, Fitted, Hazard, Monotone
from feml_zoo.operators.backends import TorchBackend
from feml_zoo.operators.foreign import tabulate
from feml_zoo.operators.learned import Learner
from feml_zoo.operators.network import Continuation, Network, Scaling
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.piecewise import NODES, TO_POWERS, Piecewise
from feml_zoo.operators.posterior import Posterior
from feml_zoo.operators.record import NAME, Quantity, Record
from feml_zoo.training.initial import initial_weights
from feml_zoo.training.textbook_fits import continued, disagreement
from feml_zoo.version import __version__

ANY_INPUT, ANY_OUTPUT = Quantity("input"), Quantity("output", symbol="y")


def _versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "feml-zoo": __version__}
    for name in ("firedrake", "torch", "numpy"):
        for distribution in metadata.distributions(name=name):
            found[name] = distribution.version
    return found


def named_after(folder: Path) -> dict[str, Json]:
    return {"name": folder.name} if NAME.fullmatch(folder.name) else {}


class TrainableCurve(torch.nn.Module, Learner):
    """What ``Trainable`` makes for one input. That lists the arguments."""

    slack = 0.0
    """How far below the least input that it was given the law still counts as known."""

    rest: float | None = None
    """An input that counts as known, though no row of a record may lie there."""

    keeps_span = False
    """Whether the frozen law goes on to the ends of its span, beyond its envelope."""
    span_cure = "Give the Trainable a wider span."
    doubt = 3.0
    """Before the data, the standard deviation of each weight of a textbook law or a constant."""
    textbooks: Sequence[str] = ()
    """The laws to the nearest of which its prior draws it. A hardening law goes on as they do."""
    lift = 0.0
    """By how much it stands below its network, as a part of a law of several inputs."""

    def __init__(
        self,
        network: Architecture | torch.nn.Module,
        span: tuple[float, float],
        start: float = 1.0,
        *,
        input: Quantity = ANY_INPUT,
        output: Quantity = ANY_OUTPUT,
        measure: str | None = None,
        rise: float = 0.5,
        stretch: float = 0.0,
        adapt: bool = False,
        pieces: int = 24,
        seed: int = 0,
    ) -> None:
        super().__init__()
        self.input, self.output, self.measure = input, output, measure
        self.inputs: tuple[Quantity, ...] = (input,)
        self.declared = (input, output) != (ANY_INPUT, ANY_OUTPUT)
        self.adapt, self.pieces, self.seed = adapt, pieces, seed
        self.increasing = isinstance(network, Monotone | Hazard)
        self.increasing |= isinstance(network, Fitted) and network.book.rising
        self.architecture = network if isinstance(network, Architecture) else None
        if self.architecture is not None:
            weights = initial_weights(self.architecture, seed, rise)
            self.weights = torch.nn.ParameterDict({k: torch.tensor(w) for k, w in weights.items()})
        elif isinstance(network, torch.nn.Module):
            self.module = network.double()
        else:
            raise InputError(f"A network is Perceptron(), say, or a torch module, not {network!r}.")
        self.scaling = Scaling(height=float(start), stretch=float(stretch))
        self.set_span(*span)
        self.last_runs: dict[int, Run] = {}
        """The latest run of each experiment, from which the envelope is measured."""
        self.posterior: Posterior | None = None
        self.summary: dict[str, Json] = {}
        self.uses, self.in_use, self.checked = [], None, np.empty((0, 1))
        self.constrained: float | None = None
        """Beyond this input, the data of the latest training barely felt the law."""
        self._copied: tuple[float, float] | None = None
        self.fields = weakref.WeakValueDictionary()

    @property
    def parts(self) -> Sequence["TrainableCurve"]:
        return [self]

    def __getstate__(self) -> dict[str, object]:
        """A copy has the weights and the envelope, but stands in none of the original's forms."""
        kept = self.reached() if self._ranges() else None
        fresh: dict[str, object] = {
            "last_runs": {},
            "uses": [],
            "in_use": None,
            "fields": None,
            "_copied": kept,
        }
        return super().__getstate__() | fresh

    def __setstate__(self, state: dict[str, object]) -> None:
        super().__setstate__(state | {"fields": weakref.WeakValueDictionary()})

    def set_span(self, low: float, high: float) -> None:
        """Let it vary from ``low`` to ``high``, in the input's unit. Its shape is stretched."""
        self.ends = Continuation(low, high, above="linear" if self.increasing else "constant")
        self.scaling = replace(self.scaling, origin=float(low), width=float(high - low))
        self.knots = self.scaling.decode(np.linspace(0, 1, self.pieces + 1))
        self.knots[[0, -1]] = low, high
        widths = np.diff(self.knots)
        self.nodes = np.append(self.knots[:-1, None] + widths[:, None] * NODES[:3], high)
        # The rows of the cubics are linear in the network's values at the nodes.
        to_rows = np.zeros((self.pieces + 2, 4, len(self.nodes)))
        for i, width in enumerate(widths):
            to_rows[i + 1, :, 3 * i : 3 * i + 4] = TO_POWERS / width ** np.arange(4)[:, None]
        to_rows[0, 0, 0] = to_rows[-1, 0, -1] = 1
        if self.increasing:
            to_rows[-1, 1] = np.array([0, 1, 2 * widths[-1], 3 * widths[-1] ** 2]) @ to_rows[-2]
        self.to_rows = torch.tensor(to_rows)

    @property
    def network(self) -> Network:
        """A snapshot of one of our own networks."""
        assert self.architecture is not None
        weights = {name: w.detach().numpy().copy() for name, w in self.weights.items()}
        return Network(self.architecture, weights, self.scaling, self.ends)

    def _values(self, x: TorchTensor) -> TorchTensor:
        if self.architecture is not None:
            return self.network.forward(TorchBackend(), x, dict(self.weights))[0] - self.lift
        with self._evaluating():
            values = self.module(x.clamp(self.ends.low, self.ends.high)[:, None])
        if values.numel() != len(x):
            raise InputError(f"The module must give one value an input, not {tuple(values.shape)}.")
        return values.reshape(-1)

    def rows(self) -> TorchTensor:
        """The rows of the cubics, as a tensor that leads back to the weights."""
        return self.to_rows @ self._values(torch.tensor(self.nodes))

    @property
    def curve(self) -> Piecewise:
        with torch.no_grad():
            return Piecewise(self.knots, self.rows().numpy())

    def _curve_for(self, expression: Expr, mesh: Expr = None) -> Piecewise:
        """The cubics for a form, with their rows in a field that pyadjoint can differentiate by."""
        from feml_zoo.experiments.controls import curve_on_mesh

        return curve_on_mesh(self, expression, mesh)

    def rows_on(self, mesh: Expr) -> Expr:
        """The field on a ``mesh`` that holds the cubics' rows, for a kernel."""
        from feml_zoo.experiments.controls import rows_on_mesh

        return rows_on_mesh(self, mesh)

    def traced(self, x: Value) -> Value:
        """The law at ``x`` in a kernel."""
        return Binding.current().table(self, x)

    def evaluate(self, x: Numeric) -> tuple[Numeric, Numeric]:
        """(value, slope) of the cubics at ``x``: numbers or UFL."""
        return (self._curve_for(x) if is_ufl(x) else self.curve).evaluate(x)

    def forward(self, x: Numeric, mesh: Expr = None) -> Numeric:
        """The law at ``x``: numbers, a tensor or UFL. Pass ``mesh`` if the expression has none."""
        if isinstance(x, Node):
            return self._called_in_a_kernel(x)
        if is_ufl(x):
            self.uses.append((x, self._curve_for(x, mesh).evaluate(x)[0]))
            return self.uses[-1][1]
        if is_tensor(x):
            return self._values(x.double().reshape(-1)).reshape(x.shape)
        with torch.no_grad():
            return self(torch.tensor(np.asarray(x, dtype=float))).numpy()[()]

    def check(self, x: ArrayLike) -> None:
        """Note inputs ``x`` that a solid has reached."""
        self.check_points(np.reshape(x, (-1, 1)))

    def check_points(self, points: Array) -> bool:
        """The same, of ``points`` in one column."""
        self.checked = self.outermost(np.vstack([self.checked, points]))
        return True

    def ranges(self, points: Array) -> dict[Learner, Span]:
        """The range of these ``points``, as that of this law."""
        return {self: (float(points.min()), float(points.max()))}

    def _ranges(self) -> list[tuple[float, float]]:
        ranges = [run.reached[self] for run in self.last_runs.values() if self in run.reached]
        return ranges or ([self._copied] if self._copied else [])

    @property
    def has_been_used(self) -> bool:
        return bool(self._ranges())

    def known_range(self) -> tuple[float, float]:
        """The envelope: what was reached, within the span, as far as the data constrain it."""
        low, high = self.reached()
        low, high = float(max(low, self.ends.low)), float(min(high, self.ends.high))
        return low, self.constrained if self.constrained and low < self.constrained < high else high

    def record(self, entries: dict[str, Json]) -> Record:
        """A Record of these ``entries``, with what training has left."""
        training = self.summary | {"network seed": self.seed, "packages": _versions()}
        return Record(**entries | {"training": training | entries.get("training", {})})

    def reached(self) -> tuple[float, float]:
        """The inputs that the latest runs gave this law."""
        if not (ranges := self._ranges()):
            raise InputError(
                "This law's envelope is unknown, as no experiment has used it on a slot's own "
                "inputs. Train it first, or pass envelope=(low, high)."
            )
        low, high = min(r[0] for r in ranges), max(r[1] for r in ranges)
        # A law of strain starts from rest, whatever the first step reached.
        return (self.ends.low if self.input.bounds[0] == self.ends.low else low), high

    @contextmanager
    def _evaluating(self) -> Iterator[None]:
        """Dropout and batch statistics would make a module no function of its input."""
        modes = {module: module.training for module in self.modules()}
        self.eval()
        try:
            yield
        finally:
            for module, mode in modes.items():
                module.training = mode

    def _widened(self, low: float, high: float) -> tuple[float, float]:
        if self.rest is not None:
            low, high = self.rest if low - self.slack > self.rest else low, max(high, self.rest)
        return low - self.slack, high

    def freeze(self, envelope: tuple[float, float] | None = None, **record: Json) -> Operator:
        """The law as it now stands, as a zoo operator. ``record``: name, description, data, ...

        The ``envelope``, in the input's unit, is by default what the experiments reached.
        A torch module of your own is stored as cubic pieces within 1e-6 of it, since code is
        never stored. Nothing more is needed of it.
        """
        low, high = envelope or self._widened(*self.reached())
        low, high = float(max(low, self.ends.low)), float(min(high, self.ends.high))
        if not low < high:
            raise InputError(
                f"The experiments never moved the {self.input.name} within the law's span, so "
                "they say nothing of it. Check the span, the loads and the starting value."
            )
        ends = self.ends if self.keeps_span else replace(self.ends, low=low, high=high)
        known = (low, high) if envelope else self._widened(*self.known_range())
        own = self.architecture is not None
        network = replace(self.network, continuation=ends) if own else tabulate(self, ends)
        posterior, beyond = self.posterior, None
        if self.textbooks and self.increasing and self.input == PLASTIC_STRAIN:
            if self.keeps_span:
                beyond = disagreement(network, known[1])
            else:
                network, beyond = continued(network, known[1])
        return Operator(
            network,
            self.input,
            self.output,
            (max(low, known[0]), known[1]),
            measure=self.measure,
            increasing=self.increasing,
            posterior=posterior and replace(posterior, beyond=beyond),
            record=self.record(record),
        )

    def save(self, folder: PathLike, *, overwrite: bool = False, **record: Json) -> Operator:
        """Freeze the law with this ``record``, and save it in ``folder``; see ``Model.save``.

        A model that is there already is replaced only with ``overwrite``.
        """
        law = self.freeze(**named_after(Path(folder)) | record)
        law.save(folder, overwrite=overwrite)
        return law
