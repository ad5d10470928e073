"""What was measured, and how a simulation is compared with it."""

from dataclasses import dataclass, field, replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from feml_zoo.arrays import Array, Numeric
from feml_zoo.data.curves import count_turns
from feml_zoo.errors import ConvergenceError, InputError
from feml_zoo.experiments.experiment import Block, Curves, Names
from feml_zoo.experiments.rigid import aligned, without_rigid_motion
from feml_zoo.operators.learned import Learner

_NOMINAL_NOISE, _RELATIVE_FLOOR = 0.01, 0.02


def weighted(values: Numeric, noise: Numeric, relative_noise: float | None) -> tuple[Array, Array]:
    """(the values to aim at, their standard deviations). NaN marks a gap.

    Relative noise has a floor, so that no value near zero takes all the weight.
    """
    values = np.asarray(values, dtype=float)
    if np.isinf(values).any() or not np.isfinite(values).any():
        raise InputError("Measurements must be finite numbers, with NaN for the gaps only.")
    if relative_noise is not None:
        if noise is not None:
            raise InputError("Give noise or relative_noise, not both.")
        floor = _RELATIVE_FLOOR * np.sqrt(np.nanmean(values**2))
        noise = relative_noise * np.maximum(np.abs(values), floor)
        # Weights taken from the noisy values favour the low ones, by twice the variance.
        values = np.where(np.abs(values) > floor, values * (1 + 2 * relative_noise**2), values)
    elif noise is None:
        noise = _NOMINAL_NOISE * np.nanmax(np.abs(values))
    try:
        deviation = np.broadcast_to(np.asarray(noise, dtype=float), values.shape)
    except ValueError:
        raise InputError(f"The noise must be one number, or of shape {values.shape}.") from None
    if not (deviation[np.isfinite(values)] > 0).all():
        raise InputError("The noise must be positive, and the measurements not all zero.")
    return values, deviation


@dataclass(frozen=True)
class Comparison:
    residual: Array
    by_readings: sparse.csr_array | LinearOperator
    """Its Jacobian by the readings: at each load the force, then the values at the points."""
    by_constants: dict[Learner, Array] = field(default_factory=dict)
    """Its change with each trainable constant of the observation itself."""


def _block(
    values: Numeric,
    noise: Numeric,
    relative: float | None,
    stated: bool,
    ordered: bool,
    records: Names = None,
) -> Block:
    target, deviation = weighted(values, noise, relative)
    seen = np.isfinite(target)
    names = np.broadcast_to(np.array(records, dtype=object), seen.shape)[seen]
    return Block(
        int(seen.sum()),
        stated,
        ordered,
        deviation[seen] / (np.abs(target[seen]).max() or np.inf),
        names,
    )


@dataclass(frozen=True, eq=False)
class PointValues:
    """A field at scattered points, at each load.

    Args:
        points: Of shape (points, axes), in the mesh's unit.
        values: Of shape (loads, points) or (loads, points, components). NaN marks a gap.
        noise: Their standard deviation, in their unit. By default it is estimated from the fit.
        relative_noise: Instead, that as a share of each value.
        rigid: Compare displacements after the shift and the turn that bring each frame nearest to
            the simulation.
    """

    points: Numeric
    values: Numeric
    noise: Numeric = None
    relative_noise: float | None = None
    rigid: bool = False

    def target(self, simulated: Array) -> Array:
        """The measurements, as they are compared with these simulated values."""
        values = weighted(self.values, self.noise, self.relative_noise)[0]
        if not self.rigid:
            return values
        if values.shape[1:] != np.shape(self.points):
            raise InputError("rigid=True takes displacements, of shape (loads, points, axes).")
        values = np.where(np.isfinite(values).all(axis=2, keepdims=True), values, np.nan)
        pairs = zip(values, simulated.reshape(values.shape))
        return np.array([aligned(np.asarray(self.points), seen, own) for seen, own in pairs])

    @property
    def block(self) -> Block:
        stated = self.noise is not None or self.relative_noise is not None
        values = np.asarray(self.values, dtype=float)
        whole = values + 0 * values.sum(axis=-1, keepdims=True) if self.rigid else values
        return _block(whole, self.noise, self.relative_noise, stated, False)

    @property
    def laws(self) -> list[object]:
        return []

    def with_steps_halved(self) -> "PointValues":
        values = np.repeat(np.asarray(self.values, dtype=float), 2, axis=0)
        noise = (
            np.repeat(self.noise, 2, axis=0) if np.ndim(self.noise) == values.ndim else self.noise
        )
        values[::2] = np.nan
        return replace(self, values=values, noise=noise)

    def is_complete(self, values: Array) -> bool:
        return False

    def compare(self, loads: Array, readings: Array, curves: Curves) -> Comparison:
        target, deviation = weighted(self.values, self.noise, self.relative_noise)
        if len(target) != len(loads) or target.size != readings[:, 1:].size:
            raise InputError(
                f"The measurements have shape {target.shape}, but there are {len(loads)} loads, "
                f"with {readings.shape[1] - 1} values at the {len(self.points)} points."
            )
        target = self.target(readings[:, 1:])
        seen = np.isfinite(target).ravel()
        index = np.arange(readings.size).reshape(readings.shape)[:, 1:].ravel()[seen]
        weight = 1 / deviation.ravel()[seen]
        shape = (len(index), readings.size)
        jacobian = sparse.csr_array((weight, (np.arange(len(index)), index)), shape=shape)
        residual = weight * (readings.ravel()[index] - target.ravel()[seen])
        if not self.rigid:
            return Comparison(residual, jacobian)
        projection = without_rigid_motion(np.asarray(self.points) + target, 1 / deviation)
        return Comparison(projection @ residual, projection @ aslinearoperator(jacobian))


@dataclass(frozen=True, eq=False)
class Curve:
    """Force against displacement, under loading in one direction. Specimens follow one another.

    Args:
        displacement: In the mesh's unit: of the load itself, or of the ``gauge``. The model's curve
            is interpolated to these.
        force: At each, in the material's stress unit times the mesh's unit squared.
        noise: Its standard deviation. By default it is estimated from the fit.
        relative_noise: Instead, that as a share of each value.
        gauge: Two points. The displacement is the change of their distance, along their line.
        scale_noise: Whether the noise gives only the relative weights of the entries.
        records: The name of the specimen of each entry.
        compliance: The displacement that the machine adds for each unit of force: a number, or a
            Parameter.
        compliance_share: The share of that which belongs to the model: 0.5 for half a specimen.
    """

    displacement: Numeric
    force: Numeric
    noise: Numeric = None
    relative_noise: float | None = None
    gauge: Numeric = None
    scale_noise: bool = False
    records: Names = None
    compliance: Numeric = 0.0
    compliance_share: float = 1.0

    def __post_init__(self) -> None:
        x = np.asarray(self.displacement, dtype=float)
        if x.ndim != 1 or x.shape != np.shape(self.force) or not np.isfinite(x).all():
            raise InputError("A curve needs one finite displacement for each force.")

    @property
    def points(self) -> Numeric:
        return self.gauge

    @property
    def block(self) -> Block:
        stated = (
            self.noise is not None or self.relative_noise is not None
        ) and not self.scale_noise
        return _block(self.force, self.noise, self.relative_noise, stated, not stated, self.records)

    @property
    def laws(self) -> list[object]:
        return [self.compliance]

    def with_steps_halved(self) -> "Curve":
        return self

    def _gauge_weights(self) -> Array:
        first, second = np.asarray(self.gauge, dtype=float)
        direction = (second - first) / np.linalg.norm(second - first)
        return np.concatenate([-direction, direction])

    def gauge_reading(self, values: Array) -> Numeric:
        """The extension of the gauge, from the displacements of its two points."""
        return values @ self._gauge_weights()

    def is_complete(self, values: Array) -> bool:
        """Whether the gauge has passed the last measurement."""
        reach = np.abs(self.displacement).max()
        return self.gauge is not None and abs(self.gauge_reading(values)) >= reach

    def _compliance(self, curves: Curves | None) -> float:
        learned = isinstance(self.compliance, Learner)
        whole = curves[self.compliance].rows[1, 0] if curves and learned else self.compliance
        return self.compliance_share * float(whole)

    def model_curve(
        self, loads: Array, readings: Array, curves: Curves | None = None
    ) -> tuple[Array, Array]:
        """(displacement, force) of the simulation, from rest."""
        x = loads if self.gauge is None else self.gauge_reading(readings[:, 1:])
        force = np.append(0.0, readings[:, 0])
        return np.append(0.0, x) + self._compliance(curves) * force, force

    def compare(self, loads: Array, readings: Array, curves: Curves) -> Comparison:
        target, deviation = weighted(self.force, self.noise, self.relative_noise)
        seen = np.isfinite(target)
        x, force = self.model_curve(loads, readings, curves)
        sign = np.sign(x[-1])
        at, weight = np.asarray(self.displacement, dtype=float)[seen], 1 / deviation[seen]
        if (sign * np.diff(x) <= 0).any() or (sign * at).max() > abs(x[-1]) * (1 + 1e-9):
            error = InputError if self.gauge is None and not self.compliance else ConvergenceError
            raise error(
                f"The simulated displacement must grow steadily to {np.abs(at).max():.4g}, the "
                f"last measured one, but it ends at {x[-1]:.4g}. Extend the loads, "
                "or check the gauge."
            )
        left = np.clip(np.searchsorted(sign * x, sign * at) - 1, 0, len(x) - 2)
        share, slope = (at - x[left]) / np.diff(x)[left], (np.diff(force) / np.diff(x))[left]
        rows = np.arange(len(at))
        entries = (np.append(1 - share, share), (np.append(rows, rows), np.append(left, left + 1)))
        blend = sparse.csr_array(entries, shape=(len(at), len(x)))[:, 1:]
        jacobian = sparse.kron(blend, np.eye(1, readings.shape[1]))
        across = np.empty(0) if self.gauge is None else self._gauge_weights()
        shift = np.append(self._compliance(curves), across)[None]
        jacobian = jacobian - sparse.diags_array(slope) @ sparse.kron(blend, shift)
        model = blend @ force[1:]
        return Comparison(
            weight * (model - target[seen]),
            sparse.csr_array(sparse.diags_array(weight) @ jacobian),
            {self.compliance: -weight * slope * model * self.compliance_share}
            if isinstance(self.compliance, Learner)
            else {},
        )


@dataclass(frozen=True, eq=False)
class Forces:
    """The force at each load, for any history.

    Args:
        force: In the material's stress unit times the mesh's unit squared. NaN marks a gap.
        noise: Its standard deviation. By default it is estimated from the fit.
        records: The name of the specimen.
    """

    force: Numeric
    noise: Numeric = None
    records: Names = None
    points = None

    @property
    def block(self) -> Block:
        stated = self.noise is not None
        block = _block(self.force, self.noise, None, stated, not stated, self.records)
        return replace(block, turns=count_turns(self.force))

    @property
    def laws(self) -> list[object]:
        return []

    def with_steps_halved(self) -> "Forces":
        force = np.repeat(np.asarray(self.force, dtype=float), 2)
        force[::2] = np.nan
        return replace(
            self, force=force, noise=np.repeat(self.noise, 2) if np.ndim(self.noise) else self.noise
        )

    def is_complete(self, values: Array) -> bool:
        return False

    def compare(self, loads: Array, readings: Array, curves: Curves) -> Comparison:
        target, deviation = weighted(self.force, self.noise, None)
        if target.shape != loads.shape:
            raise InputError(f"There are {len(loads)} loads, but {target.size} forces.")
        seen = np.isfinite(target)
        jacobian = sparse.csr_array(sparse.diags_array(1 / deviation))[np.flatnonzero(seen)]
        return Comparison(((readings[:, 0] - target) / deviation)[seen], jacobian)


Observation = Curve | PointValues | Forces
