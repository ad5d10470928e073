"""The unknowns of a textbook law's correction: one Gaussian process, held to the law's trends.

The logarithm of the correction is the sum of a smooth function of the conditions; a smaller one of
the strain and the conditions together; and a finer one of each further input alone.
"""

from functools import lru_cache, reduce
from typing import cast

import numpy as np
import torch
from scipy.linalg import block_diag

from feml_zoo.arrays import Array
from feml_zoo.operators.architectures import Spline
from feml_zoo.operators.backends import NUMPY
from feml_zoo.operators.duals import Dual, log
from feml_zoo.operators.forms import Corrected, legendre
from feml_zoo.training.curves import TrainableCurve
from feml_zoo.training.multivariate import TrainableMultivariate
from feml_zoo.training.unknowns import Unknowns, matern

_S = np.linspace(0, 1, 37)
_SIZE = 4.0  # weights over coordinates: then a step's length is about its change of the logarithm
_LEVEL = 0.3
# Amplitudes: of the conditions, of all inputs, of the strain alone, of another input alone.
# Lengths: along the splines' input, of the strain, of another input, of either alone.
_HYPER_MEAN = np.log([0.1, 0.03, 0.1, 0.03, 0.5, 1.0, 1.0, 0.4])
_HYPER_DEVIATION = np.array([1.0, 1.0, 1.0, 1.0, 0.7, 0.7, 0.7, 0.7])
_GAPS = 3.0
_MARGIN = 2e-3  # the least slope of the logarithm at a node, so that it holds between nodes too


class Correction(Unknowns):
    def __init__(self, law: TrainableMultivariate) -> None:
        self.law, self.form = law, cast(Corrected, law.form)
        self.shapes = {part: cast(Spline, part.architecture) for part in law.parts}
        ends = np.cumsum([0, *(len(part.weights["level"]) for part in law.parts)])
        self.members = {part: np.arange(a, b) for part, a, b in zip(law.parts, ends, ends[1:])}
        self.mean, self.hyper = np.zeros(ends[-1]), np.zeros(len(_HYPER_MEAN))
        # The splines have one interval for each level that was tested. The data cannot show a
        # length below the gaps between those, and with one the law would sag back in each gap.
        self._least_length = _GAPS / self.shapes[law.parts[0]].intervals
        self.prior_factor = lru_cache(32)(self._prior_factor)
        self._limits = self._trend_limits()
        self._of_splines = {
            i: np.linalg.pinv(shape.basis(NUMPY, _S)[0] * _SIZE)
            for i, shape in zip(self.form.part_inputs, self.shapes.values())
        }
        self._of_polynomials = [
            np.linalg.pinv(np.column_stack(np.broadcast_arrays(_S, *legendre(_S, degree))[1:]))
            for degree in self.form.degrees
        ]

    def position(self) -> Array:
        weights = [part.weights["level"].detach().numpy() for part in self.members]
        return np.concatenate(weights) / _SIZE

    def move(self, change: Array) -> None:
        with torch.no_grad():
            for part, columns in self.members.items():
                part.weights["level"].add_(torch.tensor(_SIZE * change[columns]))

    def directions_of(self, law: TrainableCurve) -> Array:
        return law.to_rows.numpy() @ self.shapes[law].basis(NUMPY, law.nodes)[0] * _SIZE

    def weights_of(self, law: TrainableCurve, changes: Array) -> dict[str, Array]:
        return {"level": _SIZE * changes}

    def _prior_factor(self, *hyper: float) -> Array:
        return np.linalg.cholesky(self.prior_covariance(*hyper) + 1e-12 * np.eye(len(self.mean)))

    def prior_covariance(self, *hyper: float) -> Array:
        scales = np.exp(_HYPER_MEAN + _HYPER_DEVIATION * np.clip(hyper, -4, 4))
        (smooth, joint, *alone), (along, *across, fine) = scales[:4], scales[4:]
        form, along = self.form, np.hypot(along, self._least_length)
        others = [(i, int(key != "strain")) for i, key in enumerate(form.keys) if i != form.along]

        def covariance(correlations: list[Array], of_along: Array) -> Array:
            each = [self._of_polynomials[i] for i, _ in others] + [self._of_splines[form.along]]
            return reduce(np.kron, [p @ k @ p.T for p, k in zip(each, [*correlations, of_along])])

        own, flat = [matern(_S, across[kind]) for _, kind in others], np.ones((len(_S), len(_S)))
        of_conditions = [k if kind else flat for k, (_, kind) in zip(own, others)]
        blocks = [
            smooth**2 * covariance(of_conditions, matern(_S, along))
            + joint**2 * covariance(own, matern(_S, along))
            + _LEVEL**2 * covariance([flat for _ in others], flat)
        ]
        for i, kind in others:
            blocks.append(
                alone[kind] ** 2 * self._of_splines[i] @ matern(_S, fine) @ self._of_splines[i].T
            )
        return block_diag(*blocks)

    def _trend_limits(self) -> tuple[Array, Array]:
        form, counts = self.form, [25, 13] if len(self.form.keys) == 3 else [49, 49]
        if form.law == "johnson_cook":  # its rate sets in with a kink, which few nodes would miss
            counts[1] = 49
        nodes = [np.linspace(0, 1, counts[int(key in ("rate", "stress"))]) for key in form.keys]
        s = [Dual(NUMPY, one.ravel(), {i: 1.0}) for i, one in enumerate(np.meshgrid(*nodes))]
        x = []
        for scaling, one in zip(self.law.scalings, s):
            value = scaling.decode(one.value)
            x.append(one.chained(value, 1 / scaling.encode(NUMPY, value)[1]))
        base, columns = log(form.textbook(x)), []
        for k, (i, shape) in enumerate(zip(form.part_inputs, self.shapes.values())):
            values, slopes = shape.basis(NUMPY, s[i].value)
            only = [Dual(NUMPY, float(j == k), {}) for j in range(len(self.shapes))]
            factor = form.exponent(only, s)
            columns += [Dual(NUMPY, v, {i: d}) * factor for v, d in zip(values.T, slopes.T)]
        rows, floors = [np.empty((0, len(columns)))], [np.empty(0)]
        for i, trend in enumerate(form.trends):
            if sign := {"rising": 1, "falling": -1, "free": 0}[trend]:
                rows.append(sign * _SIZE * np.column_stack([one.slope(i) for one in columns]))
                floors.append(_MARGIN - sign * base.slope(i))
        return np.vstack(rows), np.concatenate(floors)

    def limits(self) -> tuple[Array, Array]:
        return self._limits

    def level(self) -> Array:
        change = np.zeros(len(self.mean))
        change[self.members[self.law.parts[0]]] = 1
        return change
