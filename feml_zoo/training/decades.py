"""A positive law of one input that spans decades: a textbook law, times a smooth correction."""

from collections.abc import Sequence

import numpy as np
import torch
from scipy.linalg import block_diag

from feml_zoo.arrays import Array
from feml_zoo.materials.scales import Outline
from feml_zoo.operators.architectures import Decades
from feml_zoo.operators.backends import NUMPY
from feml_zoo.operators.network import Scaling
from feml_zoo.operators.textbook import TEXTBOOK
from feml_zoo.operators.textbook.relaxation import PRONY
from feml_zoo.training.coordinates import Coordinates
from feml_zoo.training.curves import TrainableCurve
from feml_zoo.training.textbook_fits import fitted_starts
from feml_zoo.training.trainable import Trainable
from feml_zoo.training.unknowns import matern

_SIZE = 3.0  # of the spline's weights over their coordinates, as in ``corrections``
_HYPER_MEAN, _HYPER_DEVIATION = np.log([0.5, 0.4]), np.array([1.0, 0.7])  # amplitude, length
_GAPS = 3.0
_FREE = 2.0  # the deviation of each logarithm in a Prony series
_INTERVALS, _FEW_INTERVALS, _LEAST_PIECES, _PIECES_A_DECADE = 10, 2, 64, 6


class SmoothCorrection(Coordinates):
    """The constants of the textbook law, and the spline under a Gaussian process."""

    def __init__(self, law: TrainableCurve, followers: Sequence[TrainableCurve] = ()) -> None:
        super().__init__(law, followers)
        assert isinstance(shape := law.architecture, Decades)
        sizes = [_SIZE if name == "level" else 1.0 for name in self.names]
        sizes = np.repeat(sizes, [len(law.weights[name]) for name in self.names]).tolist()
        self.basis, self._to_coordinates = np.diag(sizes), np.diag(np.reciprocal(sizes))
        self._intervals, self._is_free = shape.intervals, shape.name == PRONY
        # A shift has one interval for each level that was tested, and must not sag between those.
        self._least_length = 0.0 if shape.anchor is None else _GAPS / max(shape.intervals, 1)
        self.hyper = np.zeros(2 if shape.intervals and not self._is_free else 0)

    def _prior_factor(self, *hyper: float) -> Array:
        blocks = []
        for name in self.names:
            size = len(self.law.weights[name])
            if name != "level":
                blocks.append(self.law.doubt * np.eye(size))
            elif self._is_free:
                blocks.append(_FREE / _SIZE * np.eye(size))
            else:
                amplitude, length = np.exp(_HYPER_MEAN + _HYPER_DEVIATION * np.clip(hyper, -4, 4))
                places, length = (
                    np.arange(size) / self._intervals,
                    np.hypot(length, self._least_length),
                )
                covariance = matern(places, length)
                blocks.append(
                    amplitude / _SIZE * np.linalg.cholesky(covariance + 1e-9 * np.eye(size))
                )
        return block_diag(*blocks)


def _start_near(law: Trainable, x: Array, y: Array) -> None:
    """Move the constants, and then the spline, toward rough points of the law."""
    assert isinstance(shape := law.architecture, Decades)
    book = shape.book
    constants = fitted_starts(book, shape.starts, lambda *c: book.function(x, *c), y)[0]
    weights = {
        one.symbol: one.weight_for(start, value)
        for one, start, value in zip(book.constants, shape.starts, constants)
        if not one.fixed
    }
    if shape.intervals:
        basis = shape.basis(NUMPY, law.scaling.encode(NUMPY, x)[0])[0]
        correlations = matern(np.arange(basis.shape[1]) / shape.intervals, 0.5)
        noisy = basis @ correlations @ basis.T + 0.1 * np.eye(len(x))
        left = np.log(y / book.function(x, *constants))
        weights["level"] = correlations @ basis.T @ np.linalg.solve(noisy, left)
    with torch.no_grad():
        for name, weight in weights.items():
            law.weights[name].copy_(torch.tensor(weight))


def law_over_decades(outline: Outline, form: str | None) -> Trainable:
    """The textbook law that ``form`` names; or else the outline's first, with a correction."""
    (axis,), name = outline.axes, form if form in TEXTBOOK else outline.textbooks[0]
    (low, high), stretch, decades = axis.span, axis.stretch, 0.0
    if axis.is_logarithmic:
        stretch, decades = (high - low) / low, float(np.log10(high / low))
    typical = outline.rest or (np.sqrt(low * high) if decades else high)
    starts = tuple(one.starting(outline.start, typical) for one in TEXTBOOK[name].constants)

    # A law that the records do not show directly gets few, or it would follow their disagreements.
    intervals = _FEW_INTERVALS
    if outline.samples:
        intervals = max(_INTERVALS, round(decades)) if decades else len(outline.samples["value"])
    intervals = 0 if form in TEXTBOOK else intervals
    if name == PRONY:
        intervals = max(_INTERVALS, round(2 * decades))
    anchor = None
    if outline.rest is not None:
        scaling = Scaling(low, high - low, 1.0, stretch)
        anchor = float(scaling.encode(NUMPY, np.array(outline.rest))[0])
    law = Trainable(
        Decades(name, starts, axis.span, stretch, intervals=min(intervals, 200), anchor=anchor),
        axis.span,
        input=axis.quantity,
        output=outline.output,
        stretch=stretch,
        pieces=max(_LEAST_PIECES, round(_PIECES_A_DECADE * decades)),
    )
    law.keeps_span, law.rest, law.slack = True, outline.rest, outline.slack
    if outline.samples:
        _start_near(law, outline.samples[axis.key], outline.samples["value"])
    return law
