"""A law of several inputs that is being learned, as laws of one. ``Trainable`` makes it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch

from feml_zoo.arrays import Array, Expr, Numeric, Span, is_tensor, is_ufl
from feml_zoo.errors import InputError, require
from feml_zoo.files import Json, PathLike
from feml_zoo.kernels.graph import Node
from feml_zoo.materials.scales import CREEP_STRAIN
from feml_zoo.operators.architectures import Architecture, Monotone, Perceptron, Spline
from feml_zoo.operators.backends import TorchBackend
from feml_zoo.operators.forms import Corrected, Named
from feml_zoo.operators.lattice import Lattice
from feml_zoo.operators.learned import Learner, Unfrozen
from feml_zoo.operators.lowering import VALUE_TOLERANCE
from feml_zoo.operators.multivariate import Composed, Form, Multivariate
from feml_zoo.operators.network import Scaling
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.products import Products
from feml_zoo.operators.record import Quantity
from feml_zoo.operators.region import Region
from feml_zoo.training.coordinates import Coordinates
from feml_zoo.training.curves import ANY_OUTPUT, TrainableCurve, named_after
from feml_zoo.training.modules import Dense, Slice

_HEADROOM = 3.0  # a product of factors can reach exp(3) times its start, before it is lifted
_CRAMPED = 0.5  # of the headroom that is left, at which it is
_PAIR = 0.25  # where each factor of a pair's term starts
_EARLY = 0.15  # of the coordinate of a creep strain
_PART = Quantity("part", symbol="g", bounds=(0, None))


def _for_an_exponent(part: Operator) -> Operator:
    """A part's absolute error is the law's relative one, so a wide range needs finer cubics."""
    size = max(float(np.ptp(part(np.linspace(0, 1, 65)))), 1.0)
    return replace(part, stored_curve=part.lowered(VALUE_TOLERANCE / size))


class TrainableMultivariate(torch.nn.Module, Composed, Unfrozen):
    def __init__(
        self,
        form: Form,
        parts: Sequence[TrainableCurve],
        scalings: tuple[Scaling, ...],
        scale: float,
        inputs: Sequence[Quantity] | None,
        output: Quantity,
        measure: str | None,
    ) -> None:
        super().__init__()
        size, self.declared = len(scalings), inputs is not None
        self.inputs = tuple(inputs or (Quantity(f"input {i}", symbol=f"x{i}") for i in range(size)))
        if len(self.inputs) != size:
            raise InputError(f"Give {size} quantities as input: one for each span.")
        self.form, self.scalings, self.scale = form, scalings, scale
        self.output, self.measure = output, measure
        self.parts: Sequence[TrainableCurve] = torch.nn.ModuleList(parts)
        self.uses, self.checked = [], np.empty((0, size))

    def __getstate__(self) -> dict[str, object]:
        return super().__getstate__() | {"uses": [], "checked": self.seen()}

    def forward(self, *x: Numeric, mesh: Expr = None) -> Numeric:
        """The law at numbers, tensors or UFL. Pass ``mesh`` if no expression has one."""
        if any(isinstance(one, Node) for one in x):
            return self._called_in_a_kernel(*x)
        if is_ufl(*x):
            ufl = require("ufl")
            x = tuple(map(ufl.as_ufl, x))
            mesh = mesh or ufl.domain.extract_unique_domain(ufl.as_vector(x))
            self.uses.append((x, self.composed(x, lambda part, s: part(ufl.as_ufl(s), mesh=mesh))))
            return self.uses[-1][1]
        if not any(map(is_tensor, x)):
            return self.composed(
                [np.asarray(one, dtype=float) for one in x], TrainableCurve.__call__
            )
        self._count(x)
        given = torch.broadcast_tensors(*(torch.as_tensor(one, dtype=torch.float64) for one in x))
        return self.on_backend(TorchBackend(), given, lambda part, s: (part(s), 0.0))[0]

    def check_points(self, points: Array) -> bool:
        self.checked = self.outermost(np.vstack([self.checked, points]))
        return True

    def ranges(self, points: Array) -> dict[Learner, Span]:
        """Its parts keep their spans."""
        return {}

    def make_room(self, points: Array) -> bool:
        """If it nears its ceiling at these inputs, raise that, and keep its values."""
        if not isinstance(self.form, Products):
            return False
        factors, s = list(self.parts)[: len(self.inputs)], self.coordinates(points)
        room = sum(g(self.form.argument(i, s[:, i])) + g.lift for i, g in enumerate(factors))
        if np.min(room) > _CRAMPED:
            return False
        for factor in factors:
            Coordinates(factor).raise_by(_HEADROOM / len(factors))
            factor.lift += _HEADROOM / len(factors)
        return True

    def seen(self) -> Array:
        """The outermost inputs of the latest runs."""
        runs = self.parts[0].last_runs.values()
        return np.vstack([run.seen[self] for run in runs if self in run.seen] or [self.checked])

    def _from_no_creep(self, points: Array) -> Array:
        """A creep record starts at no creep strain, whatever its first row reached."""
        if self.inputs[1] != CREEP_STRAIN:
            return points
        strains = self.coordinates(points)[:, 1]
        starts = points[strains <= strains.min() + _EARLY]
        starts[:, 1] = 0
        return np.vstack([points, starts])

    def freeze(self, envelope: Array | None = None, **record: Json) -> Multivariate:
        """The law as a zoo operator. ``envelope``: points, by rows, that span the known region."""
        points = self.seen() if envelope is None else np.asarray(envelope, dtype=float)
        if points.ndim != 2 or points.shape[1] != len(self.inputs) or not len(points):
            raise InputError(
                "This law's envelope is unknown, as no experiment has used it. Train it first, or "
                "pass envelope= with the corners of the known region, one to a row."
            )
        # Beyond its span the law cannot vary, so nothing is known there.
        ends = np.array([(s.origin, s.origin + s.width) for s in self.scalings]).T
        points = np.clip(points, *ends)
        points = points if envelope is not None else self._from_no_creep(points)
        parts = tuple(part.freeze((0, 1)) for part in self.parts)
        if isinstance(self.form, Products):
            parts = tuple(map(_for_an_exponent, parts))
        return Multivariate(
            self.form,
            parts,
            self.scalings,
            self.scale * math.exp(sum(part.lift for part in self.parts)),
            self.inputs,
            self.output,
            tuple(zip(points.min(axis=0).tolist(), points.max(axis=0).tolist())),
            Region.around(self.coordinates(points)),
            self.measure,
            record=self.parts[0].record(record),
        )

    def save(self, folder: PathLike, *, overwrite: bool = False, **record: Json) -> Multivariate:
        """Freeze the law, and save it in ``folder`` with its measured envelope and a card."""
        law = self.freeze(**named_after(Path(folder)) | record)
        law.save(folder, overwrite=overwrite)
        return law


def _scalings(
    span: Sequence[Span], stretch: Sequence[float] | None, size: int
) -> tuple[Scaling, ...]:
    stretch = [0.0] * size if stretch is None else stretch
    if np.shape(span) != (size, 2) or np.shape(stretch) != (size,):
        raise InputError(f"Give {size} each of span, input and stretch: one for each input.")
    return tuple(Scaling(float(a), float(b - a), 1.0, float(s)) for (a, b), s in zip(span, stretch))


def of_products(
    form: Products,
    span: Sequence[Span],
    start: float = 1.0,
    *,
    input: Sequence[Quantity] | None = None,
    output: Quantity = ANY_OUTPUT,
    measure: str | None = None,
    stretch: Sequence[float] | None = None,
    pieces: int = 20,
    seed: int = 0,
) -> TrainableMultivariate:
    size, parts = len(form.trends), list[TrainableCurve]()
    for term in form.terms:
        for i in term:
            free = form.trends[i] == "free"
            shape = Perceptron((20,), "tanh") if free else Monotone((20,), intervals=256)
            level, own_seed = _HEADROOM / size if len(term) == 1 else _PAIR, seed + len(parts)
            parts.append(
                TrainableCurve(
                    shape, (0, 1), level, output=_PART, rise=0.2, pieces=pieces, seed=own_seed
                )
            )
    scale = float(start * np.exp(-form.exponent([float(part(0.5)) for part in parts])))
    return TrainableMultivariate(
        form, parts, _scalings(span, stretch, size), scale, input, output, measure
    )


def of_module(
    network: Architecture | torch.nn.Module,
    span: Sequence[Span],
    start: float = 1.0,
    *,
    input: Sequence[Quantity] | None = None,
    output: Quantity = ANY_OUTPUT,
    measure: str | None = None,
    stretch: Sequence[float] | None = None,
    pieces: int = 8,
    seed: int = 0,
    **others: object,
) -> TrainableMultivariate:
    form, scalings = Lattice(len(span)), _scalings(span, stretch, len(span))
    if type(network) is Perceptron:
        network = Dense(network, scalings, start, seed)
    if others or not isinstance(network, torch.nn.Module):
        raise InputError(
            "A law of several inputs is a Perceptron or a torch module, without rise or adapt. "
            "For one that keeps a trend, use Products(trends)."
        )
    slices = [Slice(network, scalings, point) for point in form.points]
    parts = [TrainableCurve(one, (0, 1), pieces=pieces, seed=seed) for one in slices]
    return TrainableMultivariate(form, parts, scalings, 1.0, input, output, measure)


def of_form(
    form: Named,
    span: Sequence[Span],
    scale: float,
    intervals: Sequence[int],
    *,
    input: Sequence[Quantity],
    output: Quantity,
    measure: str | None,
    stretch: Sequence[float],
) -> TrainableMultivariate:
    """A textbook law, or one with a correction whose splines have so many ``intervals``."""
    counts = [intervals[i] if isinstance(form, Corrected) else 0 for i in form.part_inputs]
    parts = [TrainableCurve(Spline(n), (0, 1), pieces=max(n, 1)) for n in counts]
    scalings = _scalings(span, stretch, len(span))
    return TrainableMultivariate(form, parts, scalings, scale, input, output, measure)
