"""Measures of a simulated curve against the records that were left out."""

import numpy as np

import feml_zoo
from feml_zoo.recipes.reporting.evidence import Compared, condition, rms


def of_peak(left_out: list[Compared], others: list[Compared]) -> float:
    """The RMS misfit over the peak."""
    return rms([one.share for one in left_out])


def of_mean_curve(left_out: list[Compared], others: list[Compared]) -> float:
    """The RMS misfit against the mean curve of all lots, over its peak, from the first strain that
    is fitted up to the median strain of necking; at the worst of the conditions."""
    errors = []
    for own in set(map(condition, left_out)):
        alike = [one for one in left_out + others if condition(one) == own]
        first = np.median([c.measured[0][np.isfinite(c.measured[1])][0] for c in alike])
        last = np.median(
            [c.specimen.curve.displacement[c.specimen.curve.force.argmax()] for c in alike]
        )
        last = min(last, max(c.x[-1] for c in alike))
        x, lots = np.linspace(first, last, 200), {}
        for curve, lot in ((c.specimen.curve, c.specimen.lot) for c in alike):
            lots.setdefault(lot, []).append(
                np.interp(x, np.maximum.accumulate(curve.displacement), curve.force)
            )
        mean = np.mean([np.mean(curves, axis=0) for curves in lots.values()], axis=0)
        model = np.median([np.interp(x, c.x, c.y) for c in alike if c.x[-1] >= x[-1]], axis=0)
        errors.append(rms(model - mean) / mean.max())
    return max(errors)


def mean_relative(left_out: list[Compared], others: list[Compared]) -> float:
    """The mean relative error, at true strains from 0.04 to 0.6."""
    strains = [np.abs(np.log1p(one.group.sign * one.x)) for one in left_out]
    errors = [
        (c.misses / c.measured[1])[(e >= 0.04) & (e <= 0.6)] for c, e in zip(left_out, strains)
    ]
    return float(np.mean([np.abs(error).mean() for error in errors]))


def along_the_path(left_out: list[Compared], others: list[Compared]) -> float:
    """The RMS misfit along the strain's path, over the RMS stress; on the worst history."""
    errors = []
    for one in left_out:
        way = np.cumsum(np.abs(np.diff(np.log1p(one.x), prepend=0)))
        missed, whole = (
            np.trapezoid((y * (1 + one.x)) ** 2, way) for y in (one.misses, one.measured[1])
        )
        errors.append(float(np.sqrt(missed / whole)))
    return max(errors)


def in_specimen_band(material: feml_zoo.Material, left_out: list[Compared]) -> float:
    """The share of the records' true stresses, from 0.1 % plastic strain up to necking, that lie
    in the band of one more specimen."""
    law, shares = material.quiet().hardening, []
    for one in left_out:
        curve, (length, area) = one.specimen.curve, one.group.as_stress()
        rows = curve.picked(200)
        rows = rows[rows <= curve.force.argmax()]
        stretch = 1 + curve.displacement[rows] / length
        stress, more = (
            curve.force[rows] / area * stretch,
            [one.specimen.temperature][: len(law.inputs) - 1],
        )
        modulus = (
            material.quiet().modulus(*more) if callable(material.modulus) else material.modulus
        )
        p = np.log(stretch) - stress / modulus
        if (flows := p > 0.001).any():
            lower, upper = law.band(p[flows], *more, of="specimen")
            shares.append(np.mean((lower <= stress[flows]) & (stress[flows] <= upper)))
    return float(np.mean(shares))
