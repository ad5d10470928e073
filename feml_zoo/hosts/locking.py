"""A material at points cannot smooth the volume over a cell, as a Firedrake solid does."""

import warnings

import numpy as np

from feml_zoo.errors import ZooWarning
from feml_zoo.materials.material import Material

_LOCKING = 50  # the bulk modulus over the shear modulus


def _keeps_its_volume(material: Material) -> bool:
    if any(kind.inelastic or kind.rising for kind in material.state_kinds().values()):
        return True
    tangent = material.quiet().points(1).update(np.zeros((1, 3, 3)), 1.0, 293.15).tangent[0]
    return np.einsum("iijj", tangent) / 9 > _LOCKING * tangent[0, 1, 0, 1]


def warn_of_locking(material: Material, cells: str, cure: str) -> None:
    """For ``cells`` that are too stiff where the volume cannot change."""
    if _keeps_its_volume(material):
        warnings.warn(
            f"{material.name} nearly keeps its volume, and {cells} then lock: the body may be far "
            f"too stiff. {cure}",
            ZooWarning,
            stacklevel=3,
        )
