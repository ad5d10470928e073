"""Learning the sheet from tension and shear together. Every start comes from the data."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
from ti64_coupon import ShearTests
from ti64_sheet_tests import (
    CELL,
    FALLING_STEPS,
    THICKNESS,
    WIDTH,
    TensileTests,
    shear,
    shear_loads,
    sheet,
    tension,
)

import feml_zoo
from feml_zoo.training import laws
from feml_zoo.training.coordinates import Coordinates

ROUGH_CELL, ROUGH_ITERATIONS = 1.6, 5


def starting_hardening(pulled: TensileTests) -> Any:
    """A straight line from just below the tensile strength, along which the bar necks late."""
    law = feml_zoo.Trainable(
        feml_zoo.Monotone(),
        (0, 1.5),
        0.95 * pulled.mean.max() / (WIDTH * THICKNESS),
        input=laws.PLASTIC_STRAIN,
        output=feml_zoo.Quantity("yield stress", "MPa", "sigma_y", (0.0, None)),
        measure="logarithmic",
        rise=1.5,
        stretch=300,
    )
    return laws.straightened(law)


def starting_hazard_rate(onset: float) -> Any:
    """Steep about the plastic strain ``onset``. It starts lower away from pure shear, since the
    bars still hold at strains at which the coupons have broken."""
    law = feml_zoo.Trainable(
        feml_zoo.Products(("rising", "free"), pairs=False),
        [(0, 2 * onset), (-0.7, 0.7)],
        6.0,
        input=[laws.PLASTIC_STRAIN, feml_zoo.Quantity("triaxiality", "1", "eta")],
        output=feml_zoo.Quantity("damage hazard rate", "1", "dPhi", (0.0, None)),
        measure="logarithmic",
    )
    Coordinates(law.parts[0]).match_slope(lambda s: 1 + 14 * np.exp(-(((s - 0.55) / 0.2) ** 2)))
    Coordinates(law.parts[1]).match_values(lambda s: 4.5 - 3 * np.exp(-(((s - 0.5) / 0.2) ** 2)))
    return law


def strain_at_the_peak(material: Any, sheared: ShearTests) -> float:
    """Of the undamaged coupon's ligament as a whole, not of its notch roots."""
    run = shear(material, sheared, ROUGH_CELL).run()
    volumes = run.test.points.volumes()
    # Weighted by the flow itself, so that neither the mesh nor the elastic part counts.
    typical = [
        np.quantile(p, 0.8, weights=p * volumes + 1e-300, method="inverted_cdf")
        for p in (step.old_state[0] for step in run.steps)
    ]
    before = [0, *(step.load for step in run.steps[:-1])]
    return float(np.interp(sheared.displacement[sheared.peak], before, typical))


def learn(
    pulled: TensileTests,
    sheared: ShearTests,
    hardening_from: Callable[[TensileTests], Any] = starting_hardening,
    hazard_rate_from: Callable[[float], Any] = starting_hazard_rate,
    cell: float = CELL,
    **options: Any,
) -> tuple[Any, list[Any]]:
    """(the material, its two tests).

    Two short stages on a coarse coupon give the start: one up to its peak, and one with damage.
    """

    def roughly(material: Any, loads: Any = None) -> None:
        tests = [tension(material, pulled), shear(material, sheared, ROUGH_CELL, loads=loads)]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Training stopped at its limit")
            feml_zoo.train(tests, iterations=ROUGH_ITERATIONS, band=False, progress=False)

    hardening = hardening_from(pulled)
    ratio = feml_zoo.Parameter(1.0, name="shear ratio", doubt=0.2)
    roughly(material := sheet(hardening, ratio), shear_loads(sheared)[:-FALLING_STEPS])
    material = sheet(hardening, ratio, hazard_rate_from(strain_at_the_peak(material, sheared)))
    roughly(material)
    tests = [tension(material, pulled), shear(material, sheared, cell)]
    # The finer simulation goes into the band. A fit to it would need a check on cubic hexahedra.
    feml_zoo.train(tests, iterations=20, most_unknowns=0, **options)
    return material, tests


def flowing_states(run: Any) -> Any:
    """Rows of (plastic strain, triaxiality), drawn in proportion to the plastic flow. At each
    level of strain, the outer tenth of the triaxialities is left out."""
    test, rows = run.test, []
    first, volumes = test.solid.readings.first, test.solid.points.volumes()
    for step in run.steps:
        test.restore(step)
        new = test.solid.trial()
        inputs = new[:, [first[f"hazard_rate {i} least"] for i in range(2)]]
        flow = (new[:, first["plastic_strain"]] - step.old_state[0]) * volumes
        rows.append(np.column_stack([inputs, flow])[flow > 0])
    *inputs, flow = np.vstack(rows).T
    drawn = np.searchsorted(np.cumsum(flow), np.linspace(0, flow.sum(), 4002)[1:-1])
    states = np.column_stack(inputs)[drawn]
    levels = np.array_split(states[states[:, 0].argsort()], 20)
    return np.vstack([level[level[:, 1].argsort()][10:-10] for level in levels])


def known_region(states: list[Any]) -> Any:
    return np.vstack([*states, np.vstack(states) * [0, 1]])
