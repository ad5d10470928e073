"""The synthetic rock: its true law, the ring-and-plate test, its noisy data, and the fit. SI."""

from functools import cache
from typing import Any

import firedrake as fd
import numpy as np

import feml_zoo
from feml_zoo.training import laws

AMBIENT, NOISE, TIMES = 298.15, 0.02, 20.0 * np.arange(1, 13)
SOURCES = {"training": (600, 1.0), "validation": (500, 1.1)}  # amplitude (K), frequency
FIRST_GUESS = 1.0  # W/(m K): the order of magnitude of any stone


def true_conductivity(temperature: Any) -> Any:
    """It makes the data and scores the result, and no more."""
    return 2.0 * (temperature / 298) ** -0.62


@cache
def specimen() -> Any:
    return feml_zoo.specimen("ring_and_plate")


def heat_test(conductivity: Any, part: str, observed: Any = ()) -> Any:
    (mesh, tags), (amplitude, frequency) = specimen(), SOURCES[part]

    def source(t: float) -> float:
        return AMBIENT + t / 240 * amplitude * abs(np.sin(2 * np.pi * frequency * t / 90))

    return feml_zoo.HeatTest(
        mesh,
        TIMES,
        observed,
        regions={tags["ring"]: (8900 * 400.0, 400.0), tags["plate"]: (2700 * 800.0, conductivity)},
        sources={tags["source"]: source},
        initial=AMBIENT,
    )


@cache
def _exact(part: str) -> tuple[Any, Any]:
    (mesh, tags), test = specimen(), heat_test(true_conductivity, part)
    share = fd.assemble(fd.TestFunction(test.problem.space) * fd.dx(tags["plate"])).dat.data_ro
    nodes = np.concatenate(mesh.comm.allgather(mesh.coordinates.dat.data_ro[share > 0]))
    nodes = nodes[np.lexsort(nodes.T)]
    return nodes, test.run().fields @ feml_zoo.Probes(test.problem.space, nodes).matrix.T


def measure(seed: int, part: str = "training") -> Any:
    nodes, exact = _exact(part)
    rng = np.random.default_rng([seed, part == "validation"])
    noisy = exact * (1 + NOISE * rng.standard_normal(exact.shape))
    return feml_zoo.PointValues(nodes, noisy, relative_noise=NOISE)


def learn(seed: int, network: Any = None, validate: bool = False, **options: Any) -> Any:
    data = measure(seed)
    law = laws.conductivity(FIRST_GUESS, (data.values.min(), data.values.max()), network=network)
    held_out = [heat_test(law, "validation", measure(seed, "validation"))] if validate else []
    feml_zoo.train(heat_test(law, "training", data), validation=held_out, **options)
    return law
