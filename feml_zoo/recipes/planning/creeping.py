"""A creep record whose strain may run away, so that it is fitted and scored in other ways.

A law that is slightly too fast ruptures before the record ends, and then has no strain to compare.
So training imposes the measured strain and fits the stress, and the score is the time to each
strain.
"""

from contextlib import suppress

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import ConvergenceError
from feml_zoo.experiments.experiment import Curves
from feml_zoo.files import Json
from feml_zoo.kernels.binding import Binding
from feml_zoo.materials import library
from feml_zoo.materials.following import Follower
from feml_zoo.materials.homogeneous import PointTest
from feml_zoo.materials.loading import Loading
from feml_zoo.materials.material import Material
from feml_zoo.recipes.reading.records import Group, Specimen

_ROWS, _FINEST = 100, 1e-3  # and the strain below which rows are no longer even in its logarithm
_PATIENCE = 10  # times the record's duration, for which the model is given to reach its strain
_FURTHER = 1.2  # times the record's strain, at which the simulation ends


def fits_stress(group: Group, specimen: Specimen, material: Material) -> bool:
    usual = "stress" if specimen.load and library.may_rupture(type(material)) else "strain"
    return "time" in specimen.columns and group.keys.get("fit", str, usual) == "stress"


def rows_of(specimen: Specimen) -> Array:
    """As many in the primary stage as in the others, though it is short and its strains small."""
    strain, time = np.abs(specimen.curve.displacement), specimen.columns["time"]
    along = np.log1p(np.maximum.accumulate(strain - strain[0]) / _FINEST)
    way = 2 * along / (along[-1] or 1) + time / time[-1]
    return np.unique(np.searchsorted(way, np.linspace(0, 3 - 1e-12, _ROWS)).clip(0, len(way) - 1))


def times_to(
    strains: Array, loads: Array, material: Material, mode: str, options: Json, curves: Curves
) -> Array:
    """When the model reaches each of the record's ``strains``, under its ``loads``."""
    recorded = options["times"]
    times = np.append(recorded, recorded[-1] * np.geomspace(1, _PATIENCE, 40)[1:])

    def held(values: Array) -> Array:
        return np.interp(times, recorded, values) if np.ndim(values) else values

    kelvin = held(options.get("temperature", 293.15))
    loading = Loading(mode, "stress", held(loads), times, kelvin, options["direction"], None)
    test = PointTest(material.quiet(), loading, Binding())
    follower, wanted = Follower(test, test.binding.laws(curves), compiled=True), np.abs(strains)

    def reached() -> Array:
        return np.maximum.accumulate(np.abs(test.results(follower.rows)["strain"]))

    with suppress(ConvergenceError):  # it has ruptured
        for steps in np.array_split(test.steps, 14):
            if reached()[-1] < _FURTHER * wanted.max():
                follower.take(steps)
    return np.interp(wanted, reached(), follower.times)
