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
SHORTENINGS = -1e-3 * np.array([0.1, 0.6, 1.2, 1.8, 2.4, 3.0])
DISC_LOADS = np.linspace(0.04, 0.13, 15)
NEVER_YIELDS = 1e3  # the compression test is elastic


def true_modulus(kappa: Any) -> Any:
    return 57.3 + (145 - 57.3) * feml_zoo.exp(-kappa / 0.008)


def true_hardening(p: Any) -> Any:
    return 2.354 + 0.9 * (1 - feml_zoo.exp(-25 * p))


specimen = cache(feml_zoo.specimen)


@dataclass(frozen=True)
class Resolution:
    block_cells: int
    block_degree: int
    disc_cell: float
    disc_refinement: int
    disc_degree: int
    substeps: int
    """From one measured load of the disc to the next."""


PAPER = Resolution(6, 3, 0.0049, 1, 1, 1)
"""For the data and for the fit, in the comparison with the paper. Its triangles lock."""
FIT = Resolution(6, 3, 0.0075, 6, 3, 1)
DATA = Resolution(14, 4, 0.005, 8, 4, 3)


def compression_test(modulus: Any, observed: Any = (), fine: Resolution = PAPER) -> Any:
    mesh, tags = specimen("block", cells=fine.block_cells)
    return feml_zoo.MechanicalTest(
        feml_zoo.Elastoplastic(modulus, POISSON, NEVER_YIELDS),
        mesh,
        SHORTENINGS,
        observed,
        fixed=[(tags["bottom"], None), (tags["top"], 0)],
        moved=(tags["top"], 1),
        degree=fine.block_degree,
    )


def disc_test(modulus: Any, hardening: Any, observed: Any = (), fine: Resolution = PAPER) -> Any:
    mesh, tags = specimen("disc", cell=fine.disc_cell, refinement=fine.disc_refinement)
    ends = np.append(0, DISC_LOADS)
    steps = np.arange(1, fine.substeps * (len(ends) - 1) + 1) / fine.substeps
    top, width = fd.ds(tags["top"], domain=mesh, degree=6), 0.0075

    def pressure(x: Any, v: Any) -> Any:
        bell = fd.exp(-(x[0] ** 2) / (2 * width**2))
        return -bell / fd.Constant(fd.assemble(bell * top)) * v[1] * top

    return feml_zoo.MechanicalTest(
        feml_zoo.Elastoplastic(modulus, POISSON, hardening),
        mesh,
        np.interp(steps, np.arange(len(ends)), ends),
        observed,
        fixed=[(tags["bottom"], None)],
        traction=pressure,
        degree=fine.disc_degree,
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
def _exact(fine: Resolution) -> tuple[Any, Any, Any]:
    disc = disc_test(true_modulus, true_hardening, (), fine)
    nodes = sorted_nodes(specimen("disc")[0])
    if fine != PAPER:
        nodes = nodes[np.linalg.norm(nodes, axis=1) < 0.0498]  # the rim differs from mesh to mesh
    probes = feml_zoo.Probes(disc.problem.space, nodes)
    fields = disc.run().fields[fine.substeps - 1 :: fine.substeps] @ probes.matrix.T
    fields[np.abs(fields) < 1e-12] = np.nan  # the clamped nodes measure nothing
    forces = compression_test(true_modulus, (), fine).run().forces
    return forces, nodes, fields.reshape(-1, *nodes.shape)


def measure(seed: int, fine: Resolution = PAPER) -> Measurements:
    forces, nodes, fields = _exact(fine)
    rng = np.random.default_rng([seed, 0])
    forces, fields = (y * (1 + NOISE * rng.standard_normal(y.shape)) for y in (forces, fields))
    # How far the disc sinks into its support is what a mesh finds hardest, so that is not compared.
    return Measurements(
        feml_zoo.Curve(SHORTENINGS, forces, relative_noise=NOISE),
        feml_zoo.PointValues(nodes, fields, relative_noise=NOISE, rigid=fine != PAPER),
    )
