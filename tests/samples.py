"""Small laws with known answers."""

from pathlib import Path

import numpy as np

import feml_zoo
from feml_zoo.operators.architectures import Formula
from feml_zoo.operators.network import Continuation, Network, Scaling

ROOT = Path(__file__).parents[1]
SHIPPED = [f"{entry.name}@{entry.version}" for entry in feml_zoo.list_models()]
OPERATORS = [f"{e.name}@{e.version}" for e in feml_zoo.list_models() if e.kind == "operator"]
OPERATORS = [name for name in OPERATORS if len(feml_zoo.load(name).inputs) == 1]
STRAIN = feml_zoo.Quantity("plastic strain", "1", "p", (0, None))
STRESS = feml_zoo.Quantity("yield stress", "MPa", "sigma_y", (0, None))


def formula(tree, low, high, source=STRAIN, result=STRESS, above="constant", **options):
    network = Network(Formula(tree), {}, Scaling(), Continuation(low, high, above=above))
    return feml_zoo.Operator(network, source, result, (low, high), **options)


def linear_hardening(start, slope):
    """Through the same path that a learned law takes."""
    return formula(("+", start, ("*", slope, "x")), 0, 1, above="linear", increasing=True)


def random_strains(steps, size, seed=0):
    path = np.cumsum(np.random.default_rng(seed).normal(size=(steps, 3, 3)), axis=0) * size
    return (path + path.transpose(0, 2, 1)) / 2


def around(law, points=301):
    low, high = law.envelope
    return np.append(np.linspace(2 * low - high, 2 * high - low, points), law.network.grid(points))


def has_one_slope(law, x):
    """Not at the kink where a textbook law takes over: rounding decides which side that is."""
    if (joint := getattr(law.network.architecture, "joint", None)) is None:
        return np.ones(len(x), dtype=bool)
    return np.abs(x / law.network.scaling.decode(np.array(joint)) - 1) > 1e-12
