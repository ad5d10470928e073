"""The error of a step in time, in a material that relaxes or creeps.

A step ramps the displacement and takes the stress at its end. If the stress in its middle is not
the mean of those at its ends, then either it relaxes too fast for the step, or the body is out of
balance there because the true displacement is no ramp. That difference is the estimate.
"""

from collections.abc import Sequence

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError
from feml_zoo.solids.body import rows_of
from feml_zoo.solids.solid import Solid

USUAL_TOLERANCE = 0.005
SMALLEST_SHARE = 2.0**-30


def _sizes(tensors: Array) -> Array:
    return np.nan_to_num(np.linalg.norm(tensors, axis=(1, 2)), nan=np.inf)


class TimeControl:
    """tolerance: None is the usual one, for materials with a memory alone. 0 controls nothing."""

    def __init__(self, solids: Sequence[object], tolerance: float | None) -> None:
        if tolerance is not None and not 0 <= tolerance < 1:
            raise InputError("The time_tolerance is a share of the stress, such as 0.005; or 0.")
        self._tolerance = USUAL_TOLERANCE if tolerance is None else tolerance
        self.solids = {
            i: solid
            for i, solid in enumerate(solids)
            if isinstance(solid, Solid)
            and solid.dt is not None
            and (solid.material.has_memory if tolerance is None else tolerance > 0)
        }
        self.start_a_load()

    def start_a_load(self) -> None:
        """Errors count against the greatest stress of any try at one load."""
        self._peaks = dict.fromkeys(self.solids, 0.0)

    def excess(self, trials: list[Array]) -> float:
        """About how many times too long the step is. The solids must stand at its middle."""
        worst = 0.0
        for i, solid in self.solids.items():
            before, after = solid.deviators(rows_of(solid.state)), solid.deviators(trials[i])
            each = (solid.deviators() - (before + after) / 2, before, after)
            own = [_sizes(tensors).max(initial=0) for tensors in each]
            miss, *stresses = np.max(solid.mesh.comm.allgather(own), axis=0)
            normal = trials[i][:, solid.readings.first["stress"]]
            _, pressure = solid.points.extremes(np.abs(normal))
            self._peaks[i] = max(self._peaks[i], *stresses, 1e-6 * pressure, 1e-300)
            worst = max(worst, miss / (self._tolerance * self._peaks[i]))
        return float(np.sqrt(worst))
