"""How a standard test at one point is loaded, and the steps in which it is taken."""

from collections.abc import Hashable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError, check_choice
from feml_zoo.kernels.tensors import Index
from feml_zoo.materials import driver


@dataclass(frozen=True)
class Mode:
    driven: tuple[Index, ...]
    free: tuple[Index, ...] = ()
    shears: tuple[Index, ...] = ()
    """Free too, if the material couples them to the stretches."""
    columns: int = 1
    """How many loads are given. With one, every driven entry follows it."""

    @property
    def stretches(self) -> bool:
        return self.driven[0] == (0, 0)


_ALL_SHEARS = ((0, 1), (0, 2), (1, 2))
MODES = {
    "uniaxial": Mode(((0, 0),), ((1, 1), (2, 2)), _ALL_SHEARS),
    "equibiaxial": Mode(((0, 0), (1, 1)), ((2, 2),), _ALL_SHEARS),
    "biaxial": Mode(((0, 0), (1, 1)), ((2, 2),), _ALL_SHEARS, columns=2),
    "planar": Mode(((0, 0),), ((2, 2),), ((0, 2), (1, 2))),
    "confined": Mode(((0, 0),)),
    "simple_shear": Mode(((0, 1),)),
}
CONTROLS = ("strain", "stress")


def test_axes(direction: ArrayLike) -> Array:
    """Columns: the load, then the direction across it in the 1-2 plane, then the third."""
    first = driver.numbers(direction, "The direction", "(3,)")
    if first.shape != (3,) or not first.any():
        raise InputError("The direction must be three numbers, not all zero.")
    second = np.cross([0, 0, 1], first) if first[:2].any() else np.array([1.0, 0, 0])
    axes = np.array([first, second, np.cross(first, second)])
    return (axes / np.linalg.norm(axes, axis=1)[:, None]).T


@dataclass(frozen=True)
class Loading:
    """The arguments of ``Material.homogeneous``, with the ``path`` of what is under ``control``."""

    mode_name: str
    control: str
    path: ArrayLike | None
    times: ArrayLike | None
    temperature: ArrayLike
    direction: ArrayLike
    prestretch: float | None

    def __post_init__(self) -> None:
        check_choice("mode", self.mode_name, MODES)
        check_choice("control", self.control, CONTROLS)
        if self.prestretch is not None and (self.mode.stretches or not self.prestretch > 0):
            raise InputError('A prestretch is a stretch above 0, for the mode "simple_shear".')

    @property
    def mode(self) -> Mode:
        return MODES[self.mode_name]

    @property
    def kind(self) -> Hashable:
        """All that the graph of its test depends on."""
        absent = self.times is None, self.prestretch is None
        return self.mode_name, self.control, str(self.direction), absent

    def as_columns(self, values: ArrayLike | None, what: str) -> Array:
        """Strains or stresses, checked, with one column for each load."""
        columns = self.mode.columns
        shape = "(steps,)" if columns == 1 else f"(steps, {columns})"
        path = driver.numbers(values, f"The {what}", shape)
        if not path.ndim or path.shape[1:] != (() if columns == 1 else (columns,)):
            raise InputError(
                f"In {self.mode_name} the {what} have the shape {shape}, not {path.shape}."
            )
        if what == "strains" and self.mode.stretches and (path <= -1).any():
            raise InputError("The strains must be engineering strains above -1.")
        return path.reshape(len(path), columns)

    def rows(self) -> Array:
        """For each row that was asked for: its time step, its temperature, and its loads."""
        loads = self.as_columns(self.path, "strains" if self.control == "strain" else "stresses")
        return np.hstack([driver.surroundings(len(loads), self.times, self.temperature), loads])


def divided(rows: Array, start: Array, parts: Array) -> Array:
    """Each row as so many equal steps from the one before. All but the time step is ramped."""
    ends = np.append(0, np.cumsum(parts))
    table = np.vstack([start, rows])
    ramps = [np.interp(np.arange(1, ends[-1] + 1), ends, column) for column in table.T[1:]]
    return np.column_stack([np.repeat(rows[:, 0] / parts, parts), *ramps])
