"""What can be seen to be wrong with a step that did converge."""

import warnings
from functools import cached_property
from typing import Protocol

import firedrake as fd
import numpy as np

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import ZooWarning
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.driver import LAGGING, lag_warning
from feml_zoo.solids.filters import Filter
from feml_zoo.solids.points import Points, cell_sizes, degree_of
from feml_zoo.solids.tags import ORIENTED

_THICKNESS = 0.02  # by which a follower pressure's estimate of it may be off
_AFFECTED = 0.05  # of a nonlocal variable, from which a cell counts as part of its zone
_LOCKING = 50  # the bulk modulus over the shear modulus, from which linear cells are far too stiff


class Judged(Protocol):
    """What is looked at of a solid."""

    material: Definition
    mesh: fd.MeshGeometry
    space: fd.FunctionSpace
    u: Expr
    points: Points
    filters: dict[str, Filter]
    can_lock: bool
    thinning: float | None

    def thickness_ratios(self) -> Array: ...
    def overshoot(self, new: Array) -> tuple[float, str]: ...
    def stiffness_ratio(self) -> float: ...
    def is_evenly_strained(self) -> bool: ...


class Doubts:
    """Each is raised once."""

    def __init__(self, solid: Judged) -> None:
        self.solid, self._warned, self._may_lock = solid, set[str](), solid.can_lock

    def warn(self, topic: str, message: str) -> None:
        new = topic not in self._warned
        self._warned.add(topic)
        if new and self.solid.mesh.comm.rank == 0:
            warnings.warn(message, ZooWarning, stacklevel=5)

    @cached_property
    def _spacing(self) -> Array:
        return cell_sizes(self.solid.mesh) / degree_of(self.solid.space)

    def _check_locking(self) -> None:
        if (ratio := self.solid.stiffness_ratio()) > _LOCKING:
            self.warn(
                "locking",
                f"The bulk modulus is {ratio:.3g} times the shear modulus, so linear cells lock, "
                "and the body may be many times too stiff. Use degree 2. Or use quadrilaterals "
                "or hexahedra, with a StoredEnergy or an update that reads point.F_bar.",
            )

    def check_oriented_mesh(self) -> None:
        if self.solid.mesh in ORIENTED:
            self.warn(
                "axes",
                "The mesh's deck has an *ORIENTATION, which is not read, and "
                f"{self.solid.material.name} "
                "depends on its axes. Give them to attach as orientation=.",
            )

    def _check_thickness(self) -> None:
        miss = self.solid.points.extremes(np.abs(self.solid.thickness_ratios() - 1))[1]
        if miss > _THICKNESS:
            self.warn(
                "thickness",
                "In plane stress a follower pressure estimates the thickness from the area, and "
                f"that is now up to {100 * miss:.0f} % off. The load may be too. Use a 3D mesh.",
            )

    def check(self, new: Array, scalars: dict[str, Array]) -> None:
        solid, limits = self.solid, self.solid.material.step_limits
        if solid.thinning is not None and "thickness" not in self._warned:
            self._check_thickness()
        if self._may_lock and not solid.is_evenly_strained():
            self._may_lock = False
            self._check_locking()
        times, name = solid.overshoot(new)
        if times > LAGGING:
            growth = times * solid.material.lag_limits()[name]
            self.warn("lag", lag_warning(name, growth, "feml_zoo.LoadStepper"))
        for name, one in solid.filters.items():
            zone = scalars[next(iter(limits), name)].reshape(len(self._spacing), -1) > _AFFECTED
            coarsest = max(
                solid.mesh.comm.allgather(self._spacing[zone.any(axis=1)].max(initial=0))
            )
            if coarsest > one.length:
                self.warn(
                    "coarse",
                    f"Cells in the damaged zone are too coarse: nodes are up to {coarsest:.3g} "
                    f"apart, and the length scale is {one.length:.4g} {solid.material.length_unit}."
                    " The softening will depend on the mesh. Refine it to half the length scale.",
                )
        for name, message in solid.material.doubts.items():
            if solid.points.extremes(scalars[name])[1] > 1e-6:
                self.warn(name, message)
        if solid.material.measure == "green":
            volume = fd.det(fd.Identity(solid.mesh.geometric_dimension) + fd.grad(solid.u))
            if solid.points.extremes(solid.points.sample([volume])[:, 0])[0] <= 0:
                self.warn(
                    "crushed",
                    "Some cells are crushed flat or inside out. In Green strain the force on a "
                    "cell falls under strong compression, so the fields there are not physical.",
                )
