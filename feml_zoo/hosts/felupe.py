"""A material in FElupe, whose own Newton's method, steps and jobs do the solving."""

from collections.abc import Callable

import felupe
import numpy as np
from numpy.typing import ArrayLike

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError
from feml_zoo.hosts.locking import warn_of_locking
from feml_zoo.materials.material import Material
from feml_zoo.materials.points import MaterialPoints, Trial


class Umat:
    """What FElupe asks of a material. The state stays with the ``points``.

    Set ``dt``, ``temperature`` and ``orientation`` between steps, if they change.
    """

    def __init__(self, points: MaterialPoints, **conditions: ArrayLike | None) -> None:
        self.points, self.x = points, [np.eye(3), np.zeros(0)]
        self.dt, self.temperature, self.orientation = (
            conditions[name] for name in ("dt", "temperature", "orientation")
        )

    def _trial(self, F: Array) -> Trial:
        size = len(F)  # FElupe gives 2 × 2 in plane stress
        gradient = np.zeros((self.points.count, 3, 3))
        gradient[:, :size, :size] = np.moveaxis(F.reshape(size, size, -1), -1, 0) - np.eye(size)
        return self.points.update(gradient, self.dt, self.temperature, self.orientation)

    def gradient(self, x: list[Array]) -> list[Array]:
        size = len(F := x[0])
        return [np.moveaxis(self._trial(F).stress[:, :size, :size], 0, -1).reshape(F.shape), x[-1]]

    def hessian(self, x: list[Array]) -> list[Array]:
        plane = slice(len(F := x[0]))
        slopes = self._trial(F).tangent[:, plane, plane, plane, plane]
        return [np.moveaxis(slopes, 0, -1).reshape(*F.shape[:2], *F.shape)]


def _then(first: Callable[[], None], second: Callable[[], None]) -> Callable[[], None]:
    def both() -> None:
        first()
        second()

    return both


def solid_body(
    material: Material,
    field: felupe.FieldContainer,
    *,
    dt: ArrayLike | None = None,
    temperature: ArrayLike | None = None,
    orientation: ArrayLike | None = None,
) -> felupe.SolidBody:
    """A ``felupe.SolidBody`` that commits whenever FElupe accepts a step.

    Its ``zoo`` is the ``Umat``, so ``body.zoo.points.committed`` holds the state.

    Args:
        material: Any without nonlocal state.
        field: The displacement. A plain field in 2D is in plane stress. With ``FieldsMixed(n=3)``,
            FElupe's ``ThreeFieldVariation`` keeps linear cells from locking.
        dt: The time of a step, in seconds.
        temperature: In kelvin.
        orientation: A rotation, whose columns are the material's axes.
    """
    region, first, is_mixed = field.region, field.fields[0], len(field.fields) > 1
    if is_mixed and (len(field.fields) != 3 or material.measure != "logarithmic"):
        raise InputError("A mixed field must be FieldsMixed(n=3), with a finite-strain material.")
    lifted = isinstance(first, felupe.FieldPlaneStrain | felupe.FieldAxisymmetric)
    plane_stress = first.dim == 2 and not lifted
    is_linear = region.mesh.cell_type in ("triangle", "quad", "tetra", "hexahedron")
    if is_linear and not (is_mixed or plane_stress):
        cure = "Use quadratic cells, or at finite strain FieldsMixed(region, n=3)."
        warn_of_locking(material, "linear cells", cure)
    volumes = region.dV * (first.radius if isinstance(first, felupe.FieldAxisymmetric) else 1)
    points = material.points(volumes.size, plane_stress=plane_stress, volumes=volumes)
    umat = Umat(points, dt=dt, temperature=temperature, orientation=orientation)
    body = felupe.SolidBody(felupe.ThreeFieldVariation(umat) if is_mixed else umat, field)
    body.results.update_statevars = _then(points.commit, body.results.update_statevars)
    body.zoo = umat
    return body
