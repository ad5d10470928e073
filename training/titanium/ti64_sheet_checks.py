"""Put on the card of ti64_sheet how it fares on other meshes, and on specimens left out."""

import warnings
from typing import Any

import numpy as np
from ti64 import data_folder

import feml_zoo
from feml_zoo import Parameter, exp, maximum
from feml_zoo.zoo.saving import ship

COMMAND = "./run python training/titanium/ti64_sheet_checks.py"
FOLDER = data_folder(__doc__)
LEFT_OUT = (("RD2", "VA1"), ("TD2", "VP2"))  # the first of each series

import ti64_sheet_tests as tests  # noqa: E402 (Firedrake must not see the arguments)
from ti64_coupon import ShearTests, force_at  # noqa: E402
from ti64_figures import curve_figure  # noqa: E402
from ti64_sheet_fits import ROUGH_CELL, learn  # noqa: E402

PULLED, SHEARED = tests.TensileTests.read(FOLDER), ShearTests.read(FOLDER)


def add_evidence(section: feml_zoo.Section, *more: Any) -> None:
    print(*section.table, sep="\n", flush=True)
    ship(feml_zoo.load("ti64_sheet").with_evidence(section, *more))


def discretisation() -> None:
    material, loads = feml_zoo.load("ti64_sheet", outside="ignore"), tests.shear_loads(SHEARED)
    halved = np.sort(np.append(loads, loads - np.diff(loads, prepend=0) / 2))
    cases = {
        "as trained, with quadratic elements": (tests.CELL, 2),
        "half the cell size": (tests.CELL / 2, 2),
        "1.4 times the cell size": (1.4 * tests.CELL, 2),
        "twice the cell size": (2 * tests.CELL, 2),
        "cubic elements": (tests.CELL, 3),
        "linear elements": (tests.CELL, 1),
        "half the load step": (tests.CELL, 2, halved),
    }
    runs = {name: tests.shear(material, SHEARED, *case).run() for name, case in cases.items()}
    table = [["Shear coupon", "Peak (kN)", "RMSE (kN)"]]
    table += [[k, f"{r.forces.max() / 1e3:.2f}", f"{SHEARED.rmse(r):.2f}"] for k, r in runs.items()]
    text = (
        f"In training, the cells along the crack were {tests.CELL / tests.REFINEMENT:.2f} mm. "
        "Coarser ones, and linear elements, make the coupon fail too late."
    )
    section = feml_zoo.Section("Other discretisations", text, table, "refined.png", COMMAND)
    add_evidence(section, None, curve_figure(SHEARED, runs))


def voce(pulled: tests.TensileTests) -> Any:
    strength = pulled.mean.max() / (tests.WIDTH * tests.THICKNESS)
    first, rise, slope = (Parameter(share * strength) for share in (0.95, 0.15, 0.5))
    rate = Parameter(15.0)
    return lambda p: first() + rise() * (1 - exp(-rate() * p)) + slope() * p


def johnson_cook(onset: float) -> Any:
    """A constant rate beyond a strain that is exponential in the triaxiality. The step is eased."""
    first, growth, rate = Parameter(1.2 * onset), Parameter(2.0, (None, None)), Parameter(5.0)

    def hazard_rate(p: Any, eta: Any) -> Any:
        return rate() / (1 + exp(20 * (1 - p / (first() * exp(growth() * maximum(eta, 0.0))))))

    return hazard_rate


def fitted(pulled: Any, sheared: Any, *laws: Any, cell: float = tests.CELL) -> list[Any]:
    material = learn(pulled, sheared, *laws, cell=cell, refine=False, progress=False)[0]
    return [tests.tension(material, PULLED).run(), tests.shear(material, SHEARED, cell).run()]


def textbook() -> None:
    bar, coupon = fitted(PULLED, SHEARED, voce, johnson_cook)
    own, theirs = feml_zoo.load("ti64_sheet").metrics, (PULLED.rmse(bar), SHEARED.rmse(coupon))
    table = [["RMSE (kN)", "Learned", "Voce and Johnson-Cook"]] + [
        [test, f"{own[f'{test}_rmse_kN']:.2f}", f"{other:.2f}"]
        for test, other in zip(("tension", "shear"), theirs)
    ]
    text = (
        "Voce's law with a linear term, a shear ratio, and a constant hazard rate beyond Johnson "
        "and Cook's strain of failure, fitted to all records through the same simulations."
    )
    for test, other in zip(("tension", "shear"), theirs):
        if other < own[f"{test}_rmse_kN"]:
            text += f" The textbook law does better in {test}."
    add_evidence(feml_zoo.Section("Against the textbook law", text, table, command=COMMAND))


def left_out() -> None:
    table = [["Specimen", "Model trained without it (kN)", "Mean of the others (kN)"]]
    for bar, coupon in LEFT_OUT:
        i, j = PULLED.names.index(bar), SHEARED.names.index(coupon)
        rest = PULLED.without(i), SHEARED.without(j)
        runs = fitted(*rest, cell=ROUGH_CELL)
        own = SHEARED.measured - rest[1].compliance() * SHEARED.forces[:, j]
        models = np.interp(PULLED.displacement, *tests.gauge_curve(runs[0])), force_at(runs[1], own)
        for name, data, k, model in zip((bar, coupon), (PULLED, SHEARED), (i, j), models):
            others = np.nanmean(np.delete(data.forces, k, 1), axis=1)
            misses = (np.sqrt(np.nanmean((y - data.forces[:, k]) ** 2)) for y in (model, others))
            table.append([name, *(f"{miss / 1e3:.2f}" for miss in misses)])
    text = (
        "The RMSE on a bar and a coupon, after all stages were run again without the two, on a "
        f"coupon with cells {ROUGH_CELL / tests.CELL:g} times as large."
    )
    add_evidence(feml_zoo.Section("Specimens left out", text, table, command=COMMAND))


if __name__ == "__main__":
    warnings.filterwarnings("ignore", "Training stopped at its limit")
    discretisation()
    textbook()
    left_out()
