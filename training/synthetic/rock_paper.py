"""The synthetic rock: its true law, and the paper's test, whose data and fit share one mesh. SI."""

from functools import cache
from typing import Any

import firedrake as fd
import numpy as np

import feml_zoo
from feml_zoo.training import laws

AMBIENT, NOISE, TIMES = 298.15, 0.02, 20.0 * np.arange(1, 13)
FIRST_GUESS = 1.0  # W/(m K): the order of magnitude of any stone
specimen = cache(feml_zoo.specimen)


def true_conductivity(temperature: Any) -> Any:
    """It makes the data and scores the result, and no more."""
    return 2.0 * (temperature / 298) ** -0.62


def source(t: float) -> float:
    return AMBIENT + t / 240 * 600 * abs(np.sin(2 * np.pi * t / 90))


def regions(tags: dict[str, int], conductivity: Any) -> dict[Any, Any]:
    return {tags["ring"]: (8900 * 400.0, 400.0), tags["plate"]: (2700 * 800.0, conductivity)}


def heat_test(conductivity: Any, observed: Any = ()) -> Any:
    mesh, tags = specimen("ring_and_plate")
    heated, parts = {tags["source"]: source}, regions(tags, conductivity)
    return feml_zoo.HeatTest(mesh, TIMES, observed, regions=parts, sources=heated, initial=AMBIENT)


@cache
def _exact() -> tuple[Any, Any]:
    (mesh, tags), test = specimen("ring_and_plate"), heat_test(true_conductivity)
    share = fd.assemble(fd.TestFunction(test.problem.space) * fd.dx(tags["plate"])).dat.data_ro
    nodes = np.concatenate(mesh.comm.allgather(mesh.coordinates.dat.data_ro[share > 0]))
    nodes = nodes[np.lexsort(nodes.T)]
    return nodes, test.run().fields @ feml_zoo.Probes(test.problem.space, nodes).matrix.T


def learn(seed: int, **options: Any) -> Any:
    nodes, exact = _exact()
    noisy = exact * (1 + NOISE * np.random.default_rng([seed, 0]).standard_normal(exact.shape))
    law = laws.conductivity(FIRST_GUESS, (noisy.min(), noisy.max()))
    seen = feml_zoo.PointValues(nodes, noisy, relative_noise=NOISE)
    feml_zoo.train(heat_test(law, seen), refine=False, **options)
    return law
