"""The error band of a law of several inputs, and plausible laws drawn from it.

Its parts can trade against each other without changing their product, so each alone is barely
known, and parts drawn one by one give a wild law. The draw is therefore made from the linearised
law, as the band is, and the weights are then fitted to it.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError
from feml_zoo.operators.forms import Named
from feml_zoo.operators.network import Network, Scaling
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.products import Products
from feml_zoo.operators.region import Region

_GRID = np.linspace(0, 1, 65)
_SHARE = 0.995  # of the band's variance, in the directions that are moved
_GENTLE, _PULL, _PASSES = 0.03, 0.01, 12


def _gentle_axes(changes: Array, of_parts: Array) -> Array:
    """Directions of z that give the law's main changes, and move its parts as little as can be."""
    _, sizes, shapes = np.linalg.svd(changes, full_matrices=False)
    count = 1 + np.searchsorted(np.cumsum(sizes**2), _SHARE * np.sum(sizes**2))
    rows = [changes.T, _GENTLE * of_parts.T, _GENTLE * np.eye(len(changes))]
    wanted = np.zeros((sum(map(len, rows)), count))
    wanted[: changes.shape[1]] = shapes[:count].T * sizes[:count]
    return np.linalg.lstsq(np.vstack(rows), wanted)[0]


class Linearised:
    """A law's logarithm, to first order in the standard normal z of its band."""

    def __init__(
        self, form: Products | Named, parts: Sequence[Operator], scalings: Sequence[Scaling]
    ) -> None:
        self.form, self.parts, self._scalings = form, parts, scalings
        # The parts' changes nearly cancel in the law, so the differences must be central.
        self.part_changes = [
            np.mean([p.known_posterior().changes(p.network, _GRID, h) for h in (1e-4, -1e-4)], 0)
            for p in parts
        ]

    def exponent_changes(self, s: Array) -> Array:
        """How it changes with each entry of z, at the coordinates ``s``."""
        arguments = [self.form.argument(i, s[:, i]) for i in self.form.part_inputs]
        values = [part.evaluate(at)[0] for part, at in zip(self.parts, arguments)]
        x = [scaling.decode(one) for scaling, one in zip(self._scalings, s.T)]
        each = zip(self.form.exponent_slopes(values, list(s.T), x), arguments, self.part_changes)
        return np.sum(
            [slope * np.array([np.interp(at, _GRID, r) for r in rows]) for slope, at, rows in each],
            axis=0,
        )


def drawn_parts(law: Linearised, region: Region, seed: int) -> tuple[Operator, ...]:
    posterior, size = law.parts[0].known_posterior(), region.size
    z = np.random.default_rng([seed, posterior.group]).standard_normal(posterior.rank)
    form = law.form

    def networks(z: Array) -> list[Network]:
        return [part.known_posterior().shifted(part.network, z) for part in law.parts]

    def parts(z: Array) -> tuple[Operator, ...]:
        pairs = zip(law.parts, networks(z))
        return tuple(replace(p, network=own, posterior=None, stored_curve=None) for p, own in pairs)

    if isinstance(form, Named):  # its logarithm is linear in its weights, or nearly
        return parts(z)
    s = np.reshape(np.meshgrid(*[np.linspace(0, 1, 30 // size)] * size), (size, -1)).T
    outside = region.distance(s)
    s = s[outside <= outside.min()]
    at = [law.form.argument(i, s[:, i]) for i in law.form.part_inputs]

    def exponent(z: Array) -> Array:
        return form.exponent([own.evaluate(x)[0] for own, x in zip(networks(z), at)])

    changes = law.exponent_changes(s)
    deviation, target = np.linalg.norm(changes, axis=0) + 1e-12, exponent(0 * z) + z @ changes
    axes = _gentle_axes(changes / deviation, np.hstack(law.part_changes) / np.median(deviation))

    def misfit(a: Array) -> Array:
        return np.append((exponent(axes @ a) - target) / deviation / len(s) ** 0.5, _PULL * a)

    a, damping = np.zeros(axes.shape[1]), 1e-4
    for _ in range(_PASSES):
        now = misfit(a)
        slopes = np.array([misfit(a + step) - now for step in 1e-5 * np.eye(len(a))]) / 1e-5
        while damping < 1e6:
            step = np.linalg.solve(slopes @ slopes.T + damping * np.eye(len(a)), -slopes @ now)
            if np.linalg.norm(misfit(a + step)) < np.linalg.norm(now):
                a, damping = a + step, damping / 5
                break
            damping *= 5
    left, drawn = (np.linalg.norm(misfit(at)[: len(s)]) for at in (a, 0 * a))
    if left > 0.2 + drawn / 2:
        raise InputError(f"No law for the seed {seed} follows the error band. Use another.")
    return parts(axes @ a)
