"""What an update sees of its point, and which parts of the motion a mesh gives it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from types import SimpleNamespace
from typing import TypeAlias

from feml_zoo.errors import InputError, check_choice
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.tensors import I, Index, Tensor, det, swelling

KINEMATICS = ("3d", "plane_strain", "plane_stress", "axisymmetric")


@dataclass(frozen=True)
class Kinematics:
    name: str = "3d"

    def __post_init__(self) -> None:
        check_choice("kinematics", self.name, KINEMATICS)

    @property
    def gradient(self) -> list[Index]:
        """The entries of ∇u that follow from the displacement. Axisymmetry is (r, z, θ)."""
        size = 3 if self.name == "3d" else 2
        hoop = [(2, 2)] if self.name == "axisymmetric" else []
        return [(i, j) for i in range(size) for j in range(size)] + hoop


class MissingConditionError(InputError):
    """An update reads the time step or the temperature, and the caller gave none."""


@dataclass(frozen=True)
class Conditions:
    """All but the motion. ``read`` collects the names of those that an update has used."""

    dt: Value | None = None
    temperature: Value | None = None
    orientation: Tensor = I
    eigenstrain: Tensor | None = None
    initial_stress: Tensor | None = None
    initial_temperature: Value | None = None
    read: set[str] = field(default_factory=set)
    smoothed_temperature: Value | None = None
    """Over the cell, where the volume is smoothed too. So are the next two."""
    smoothed_initial_temperature: Value | None = None
    smoothed_growth: Value | None = None
    """The trace of the eigenstrain."""
    rest_temperature: Value | None = None
    """At which a host's body is free of stress. Zero leaves that to the material."""
    as_in_format_2: bool = False
    """Leaves out thermal volume and damage's share of the heat, as stored test values may."""


Smoothed: TypeAlias = Callable[[bool], Value | None]
"""Gives det F − 1 smoothed over the cell, or None. Asked with True, it refuses cells that lock."""


@dataclass(frozen=True)
class Point:
    """The argument of ``Material.update``: one point, at the end of a step.

    An update reads ``old``, ``strain`` or ``F``, ``dt`` in seconds, ``temperature`` in kelvin, and
    ``orientation``. It never makes one.

    Args:
        old: The state at the start of the step, by name.
        conditions: All but the motion.
        own_strain: The strain, in a material that reads one.
        gradient: F − I, which keeps small strains free of rounding.
        smoothed: Gives the change of volume, smoothed over the cell.
    """

    old: SimpleNamespace
    conditions: Conditions
    own_strain: Tensor | None = None
    gradient: Tensor | None = None
    smoothed: "Smoothed | None" = None

    @property
    def strain(self) -> Tensor:
        """The small or the Green-Lagrange strain, less any eigenstrain."""
        if self.own_strain is None:
            raise InputError('A material with measure = "logarithmic" reads point.F, not a strain.')
        return self.own_strain

    @property
    def F(self) -> Tensor:
        """The deformation gradient, with any eigenstrain taken out."""
        if self.gradient is None:
            raise InputError('Only a material with measure = "logarithmic" can read point.F.')
        return I + self.gradient

    @property
    def swelling(self) -> Value:
        """det F − 1, smoothed over the cell. A pressure that follows it does not lock the mesh."""
        smoothed = self.smoothed(True) if self.smoothed else None
        return swelling(self.F - I) if smoothed is None else smoothed

    @property
    def F_bar(self) -> Tensor:
        """F, with the change of volume smoothed over each quadrilateral or hexahedron.

        A nearly incompressible material that reads this in place of F does not lock them.
        """
        F, smoothed = self.F, self.smoothed(False) if self.smoothed else None
        return F if smoothed is None else F * ((1 + smoothed) / det(F)) ** (1 / 3)

    @property
    def dt(self) -> Value:
        """The time step, in seconds."""
        return self._given("dt", "time step", "dt= to attach, or times= to drive or homogeneous")

    @property
    def temperature(self) -> Value:
        """In kelvin."""
        return self._given("temperature", "temperature", "temperature=, in kelvin")

    @property
    def orientation(self) -> Tensor:
        """The rotation whose columns are the material's axes."""
        self.conditions.read.add("orientation")
        return self.conditions.orientation

    def _given(self, name: str, words: str, cure: str) -> Value:
        if (value := getattr(self.conditions, name)) is None:
            raise MissingConditionError(f"This material depends on the {words}. Pass {cure}.")
        self.conditions.read.add(name)
        return value
