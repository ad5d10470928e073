"""Train and ship the rock, from data of a finer discretisation than the fit's, on five seeds.

The paper's plate is square and in 3D, where a fine enough solution takes hours. This one is round.
"""

from typing import Any

import numpy as np
from rock_paper import AMBIENT, FIRST_GUESS, NOISE, TIMES, regions, source, true_conductivity
from true_errors import PRECISION, distilled, scored

import feml_zoo
from feml_zoo.training import laws
from feml_zoo.zoo.saving import ship

SEEDS, SPAN, COMMAND = range(5), (400, 640), "./run python training/synthetic/rock.py"
FIT, DATA = (0.0015, 2, 30), (0.001, 3, 240)  # the cell, the degree, the steps between two readings
POINTS = np.mgrid[0.0002:0.0298:120j, 0.0001:0.0029:15j].reshape(2, -1).T
WORDS = {
    "name": "rock_conductivity",
    "version": "1.2.0",
    "description": "A rock's thermal conductivity against temperature, from temperature fields.",
    "data": feml_zoo.Data(
        "synthetic",
        "Simulated with the conductivity of the FEML paper: a round plate on a heated copper ring, "
        f"its temperatures at {len(POINTS):,} points and 12 times, each with 2 % noise. The data "
        "have a finer mesh, a higher degree and shorter steps than the fit.",
    ),
    "limits": ["The heat capacity is taken as known and constant."],
    "training": {"command": COMMAND},
}


def heat_test(conductivity: Any, observed: Any, cell: float, degree: int, steps: int) -> Any:
    mesh, tags = feml_zoo.specimen("ring_section", cell=cell)
    return feml_zoo.HeatTest(
        mesh,
        np.linspace(0, TIMES[-1], steps * len(TIMES) + 1)[1:],
        observed,
        regions=regions(tags, conductivity),
        sources={tags["source"]: source},
        initial=AMBIENT,
        degree=degree,
        axisymmetric=True,
    )


def learn(exact: Any, seed: int) -> feml_zoo.Operator:
    noisy = exact * (1 + NOISE * np.random.default_rng(seed).standard_normal(exact.shape))
    values = np.full((FIT[2] * len(TIMES), len(POINTS)), np.nan)
    values[FIT[2] - 1 :: FIT[2]] = noisy
    law = laws.conductivity(FIRST_GUESS, (noisy.min(), noisy.max()))
    feml_zoo.train(heat_test(law, feml_zoo.PointValues(POINTS, values, relative_noise=NOISE), *FIT))
    return law.freeze(**WORDS).known_within(PRECISION)


def main() -> None:
    test = heat_test(true_conductivity, (), *DATA)
    fields = test.run().fields[DATA[2] - 1 :: DATA[2]]
    exact = fields @ feml_zoo.Probes(test.problem.space, POINTS).matrix.T
    fits = [learn(exact, seed) for seed in SEEDS]
    ship(distilled(scored(fits[0], fits, true_conductivity, SPAN, COMMAND))[0])


if __name__ == "__main__":
    main()
