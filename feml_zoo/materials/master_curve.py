"""A rough master curve of a recipe's records, from which a spectrum and its shifts are learned."""

from dataclasses import dataclass, replace

import numpy as np

from feml_zoo.arrays import Array, Span
from feml_zoo.errors import InputError
from feml_zoo.materials.scales import POSITIVE_BOUNDS, Axis, Outline, Scales
from feml_zoo.operators.record import Quantity

_MARGIN = 10.0  # by which the branches' times reach beyond those of the tests
_ROOM = 100.0  # by which the spectrum's span reaches beyond the branches, should they be moved
_SLOPES = (0.02, 1.0)  # of the logarithm of the modulus over that of the time
_STEEPEST = 0.7  # of the logarithm of a shift, for each kelvin
_KELVIN, _SQUEEZE = 10.0, 2e-3


@dataclass(frozen=True)
class _MasterCurve:
    temperatures: Array
    shifts: Array
    """At each of those. That of the middle one is 1."""
    times: Array
    """Of each row, reduced to the middle temperature."""
    spectrum: Array

    @staticmethod
    def of(scales: Scales) -> "_MasterCurve":
        """Each temperature's moduli are a straight line on logarithmic axes, which is slid along
        the time until it meets its neighbour."""
        if not (rows := scales.moduli):
            raise InputError("It is learned from records with a time or a rate, or from sweeps.")
        levels, level_of = np.unique(np.round(rows["temperature"]), return_inverse=True)
        x, y, lines = np.log(rows["time"]), np.log(rows["value"]), []
        for own in (level_of == i for i in range(len(levels))):
            slope = -np.polyfit(x[own], y[own], 1)[0] if np.ptp(x[own]) else 0.0
            lines.append((x[own].mean(), y[own].mean(), np.clip(slope, *_SLOPES)))
        times, moduli, slopes = np.transpose(lines)
        gaps = np.diff(moduli) / ((slopes[1:] + slopes[:-1]) / 2) + np.diff(times)
        logarithms = np.append(0, np.cumsum(np.clip(gaps, -_STEEPEST * np.diff(levels), 0)))
        shifts = np.exp(logarithms - logarithms[len(levels) // 2])
        kelvins = np.bincount(level_of, rows["temperature"]) / np.bincount(level_of)
        spectrum = rows["value"] * np.sin(np.pi / 2 * slopes[level_of]) * 2 / np.pi
        return _MasterCurve(kelvins, shifts, rows["time"] / shifts[level_of], spectrum)


def branch_times(scales: Scales) -> Span:
    """The shortest and the longest that the tests call for."""
    times = _MasterCurve.of(scales).times if scales.moduli else np.array(scales.times or (1, 10))
    return float(f"{times.min() / _MARGIN:.1g}"), float(f"{times.max() * _MARGIN:.1g}")


def outline_of_spectrum(outline: Outline, scales: Scales) -> Outline:
    curve, (shortest, longest) = _MasterCurve.of(scales), branch_times(scales)
    axis = replace(outline.axes[0], span=(shortest / _ROOM, longest * _ROOM), is_logarithmic=True)
    few = np.argsort(curve.times)[:: 1 + len(curve.times) // 200]
    return replace(
        outline,
        axes=(replace(axis, quantity=replace(axis.quantity, symbol="tau")),),
        output=replace(outline.output, symbol="H"),
        start=float(np.exp(np.log(curve.spectrum).mean())),
        shape="decades",
        samples={"time": curve.times[few], "value": curve.spectrum[few]},
    )


def outline_of_temperature_shift(outline: Outline, scales: Scales) -> Outline:
    if not outline.axes:
        raise InputError("These tests are at one temperature, so they show no shift. Remove it.")
    curve, (low, high) = _MasterCurve.of(scales), outline.axes[0].span
    return replace(
        outline,
        axes=(replace(outline.axes[0], span=(low - _KELVIN, high + _KELVIN)),),
        output=replace(outline.output, symbol="a"),
        shape="decades",
        rest=round(float(curve.temperatures[len(curve.temperatures) // 2]), 2),
        samples={"temperature": curve.temperatures, "value": curve.shifts},
    )


def outline_of_modulus_shift(outline: Outline, scales: Scales) -> Outline:
    own = outline_of_temperature_shift(outline, scales)
    return replace(own, output=replace(own.output, symbol="b"), samples={})


def outline_of_stress_shift(outline: Outline, scales: Scales) -> Outline:
    axis = replace(outline.axes[0], stretch=3 * scales.greatest_stress / scales.stress)
    axis = replace(axis, quantity=replace(axis.quantity, bounds=POSITIVE_BOUNDS))
    output = replace(outline.output, symbol="a")
    return replace(outline, axes=(axis,), output=output, shape="decades", rest=0.0)


def outline_of_stretch_shift(outline: Outline, scales: Scales) -> Outline:
    most = float(np.sqrt(np.mean(scales.stretches**2, axis=0)).max())
    axis = Axis(Quantity("mean stretch", "1", "x"), (0.99, 1.05 * most), is_logarithmic=True)
    output = replace(outline.output, symbol="a")
    return replace(outline, axes=(axis,), output=output, shape="decades", rest=1.0, slack=_SQUEEZE)
