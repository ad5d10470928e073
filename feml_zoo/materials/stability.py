"""How far an elastic material can be loaded before its force stops rising."""

import numpy as np

from feml_zoo.arrays import Array, Span
from feml_zoo.materials import driver
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.following import as_far_as_it_goes
from feml_zoo.materials.loading import Loading

LEAST, GREATEST = 0.1, 10.0
"""The stretches between which it is looked at."""
_STEPS, _ROOM = 24, 293.15
_COMPRESSIBLE = 20  # the bulk modulus over the shear modulus, below which the volume is tried too


def is_hyperelastic(material: Definition) -> bool:
    return material.measure == "logarithmic" and not material.state_kinds()


def moduli_at_rest(material: Definition) -> tuple[float, float]:
    """(shear modulus, bulk modulus), as a small strain measures them."""
    shear, volume = np.array([[0, 1.0, 0], [1, 0, 0], [0, 0, 0]]), np.eye(3)
    strains = 1e-6 * np.array([shear, volume, -volume])
    stress = driver.drive(material.quiet(), strains, times=[1, 2, 3], temperature=_ROOM).stress
    return stress[0, 0, 1] / 2e-6, float(np.trace(stress[1] - stress[2])) / 18e-6


def _last_rising(stretches: Array, stresses: Array) -> float:
    rises = np.diff(stresses) * np.diff(stretches) > 0
    return float(stretches[np.argmin(np.append(rises, False))])


def _end(material: Definition, mode: str, last: float) -> float:
    stretches = np.geomspace(1, last, _STEPS + 1)
    if mode == "hydrostatic":
        deformations = np.cbrt(stretches)[:, None, None] * np.eye(3)
        times = np.arange(1.0, len(stretches) + 1)
        result = driver.drive(material.quiet(), None, deformations, times, _ROOM)
        return _last_rising(stretches, result.stress[:, 0, 0] * np.maximum(stretches, 1) ** (2 / 3))
    loading = Loading(
        mode, "strain", stretches[1:] - 1, np.arange(1.0, _STEPS + 1), _ROOM, (1, 0, 0), None
    )
    results = as_far_as_it_goes(material, loading)
    return _last_rising(1 + results["strain"], results["nominal_stress"])


def stable_ranges(material: Definition) -> dict[str, Span]:
    """In each mode, the stretches between which there is an equilibrium whose force rises.

    Under pressure from all sides, the stretch is that of the volume.
    """
    shear, bulk = moduli_at_rest(material)
    modes = ["uniaxial", "equibiaxial", "planar"]
    modes += ["confined", "hydrostatic"] if bulk < _COMPRESSIBLE * shear else []
    return {mode: (_end(material, mode, LEAST), _end(material, mode, GREATEST)) for mode in modes}
