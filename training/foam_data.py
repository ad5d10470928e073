"""The synthetic foam: its true laws, its two tests, and their noisy data. MPa and metres.

The true laws make data and score results. Training sees only what ``measure`` returns.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import firedrake as fd
import numpy as np

import feml_zoo

POISSON, NOISE = 0.3, 0.01
SHORTENINGS = {
    "training": -1e-3 * np.array([0.1, 0.6, 1.2, 1.8, 2.4, 3.0]),
    "validation": -1e-3 * np.array([0.7, 1.4, 2.1, 2.8]),
}
DISC_LOADS = {"training": np.linspace(0.04, 0.13, 15), "validation": np.linspace(0.045, 0.125, 8)}
NEVER_YIELDS = 1e3  # the compression test is elastic


def true_modulus(kappa: Any) -> Any:
    return 57.3 + (145 - 57.3) * feml_zoo.exp(-kappa / 0.008)


def true_hardening(p: Any) -> Any:
    return 2.354 + 0.9 * (1 - feml_zoo.exp(-25 * p))


specimen = cache(feml_zoo.specimen)


def compression_test(modulus: Any, part: str, observed: Any = ()) -> Any:
    mesh, tags = specimen("block")
    return feml_zoo.MechanicalTest(
        feml_zoo.Elastoplastic(modulus, POISSON, NEVER_YIELDS),
        mesh,
        SHORTENINGS[part],
        observed,
        fixed=[(tags["bottom"], None), (tags["top"], 0)],
        moved=(tags["top"], 1),
        degree=3,
    )


def disc_test(modulus: Any, hardening: Any, part: str, observed: Any = ()) -> Any:
    mesh, tags = specimen("disc")
    top, width = fd.ds(tags["top"], domain=mesh, degree=6), 0.0075

    def pressure(x: Any, v: Any) -> Any:
        bell = fd.exp(-(x[0] ** 2) / (2 * width**2))
        return -bell / fd.Constant(fd.assemble(bell * top)) * v[1] * top

    return feml_zoo.MechanicalTest(
        feml_zoo.Elastoplastic(modulus, POISSON, hardening),
        mesh,
        DISC_LOADS[part],
        observed,
        fixed=[(tags["bottom"], None)],
        traction=pressure,
        degree=1,
    )


def sorted_nodes(mesh: Any) -> Any:
    """The vertices, in an order that does not depend on how the mesh is shared among ranks."""
    nodes = np.concatenate(mesh.comm.allgather(mesh.coordinates.dat.data_ro))
    return nodes[np.lexsort(nodes.T)]


@dataclass(frozen=True)
class Measurements:
    forces: Any
    displacements: Any


@cache
def _exact(part: str) -> tuple[Any, Any, Any]:
    disc = disc_test(true_modulus, true_hardening, part)
    nodes = sorted_nodes(specimen("disc")[0])
    probes = feml_zoo.Probes(disc.problem.space, nodes)
    fields = (disc.run().fields @ probes.matrix.T).reshape(-1, *nodes.shape)
    fields[np.abs(fields) < 1e-12] = np.nan  # the clamped nodes measure nothing
    return compression_test(true_modulus, part).run().forces, nodes, fields


def measure(seed: int, part: str = "training") -> Measurements:
    forces, nodes, fields = _exact(part)
    rng = np.random.default_rng([seed, part == "validation"])
    forces, fields = (y * (1 + NOISE * rng.standard_normal(y.shape)) for y in (forces, fields))
    return Measurements(
        feml_zoo.Curve(SHORTENINGS[part], forces, relative_noise=NOISE),
        feml_zoo.PointValues(nodes, fields, relative_noise=NOISE),
    )
