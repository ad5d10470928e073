"""Learning Ti-6Al-4V: hardening, then damage, then both. Every start comes from the data."""

from typing import Any

import numpy as np
from ti64_coupon import THICKNESS, ShearTests, coupon_test, ductile, model_stiffness

import feml_zoo
from feml_zoo.training import laws

LIGAMENT = 14.426
REFINEMENTS = 12  # iterations on both laws; later ones gain about 1 % of the loss each


def rising_branch(data: ShearTests, hardening: Any) -> Any:
    """Up to the peak, without damage. Elastic part, knee and plateau weigh 2 : 1 : 1."""
    x, rows = data.displacement, np.arange(len(data.mean)) <= data.peak
    knee = data.mean.max() / model_stiffness()
    part = np.digitize(x, [0.65 * knee, 1.6 * knee])
    weights = np.array([2.0, 1.0, 1.0])[part] * rows.sum() / 4 / np.bincount(part[rows])[part]
    loads = np.append(
        np.linspace(0, 1.6 * knee, 11)[1:], np.linspace(1.6 * knee, x[rows].max(), 14)[1:]
    )
    return coupon_test(ductile(hardening), loads, data.curve(rows, weights))


def whole_curve(data: ShearTests, hardening: Any, hazard: Any) -> Any:
    """A row before the peak and a row after it weigh 1.5 : 2."""
    weights = np.where(np.arange(len(data.mean)) <= data.peak, 1.5, 2.0)
    return coupon_test(ductile(hardening, hazard), data.loads(), data.curve(slice(None), weights))


def starting_hazard(data: ShearTests, hardening: Any) -> Any:
    """Breakpoints among the plastic strains of the undamaged coupon, from well before its peak.

    The strain counted is that of the ligament as a whole, not of the notch roots.
    """
    run = coupon_test(ductile(hardening), data.loads()[::4]).run()
    typical = [np.sort(step.old_state[0])[-len(step.old_state[0]) // 20] for step in run.steps]
    at_peak = np.interp(data.displacement[data.peak], [0, *run.loads[:-1]], typical)
    return laws.hazard(0.7 * at_peak, typical[-1], end_value=0.05)


def learn(data: ShearTests, **options: Any) -> tuple[Any, Any, dict[str, Any]]:
    """(hardening, hazard, the summary of each stage)."""
    options |= {"refine": False}  # ti64_checks.py studies the mesh
    shear_strength = data.mean.max() / (LIGAMENT * THICKNESS)
    hardening = laws.hardening(1.2 * shear_strength, measure="green", reach=0.5)
    stages = {"1: hardening": feml_zoo.train(rising_branch(data, hardening), **options)}

    frozen = hardening.freeze().described(name="ti64_hardening_stage_1")
    hazard = starting_hazard(data, frozen)
    test = whole_curve(data, frozen, hazard)
    stages["2: damage"] = feml_zoo.train(test, **options)
    stages["2: damage"]["rmse"] = data.rmse(test.run())

    both = whole_curve(data, hardening, hazard)
    stages["3: both"] = feml_zoo.train(both, iterations=REFINEMENTS, **options)
    return hardening, hazard, stages
