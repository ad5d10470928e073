"""What a laboratory reports of a tensile test."""

from typing import NamedTuple

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.data.curves import elastic_line


class TensileProperties(NamedTuple):
    """Each is NaN if the curve does not show it."""

    modulus: float
    proof_stress: float
    """At a plastic strain of 0.2 %."""
    tensile_strength: float
    uniform_elongation: float
    """The plastic strain at that."""


def tensile_properties(
    strain: Array, stress: Array, modulus: float | None = None
) -> TensileProperties:
    """Of a curve of engineering stress against engineering strain."""
    slope, offset = (modulus, 0.0) if modulus else elastic_line(strain, stress)
    plastic = strain - offset - stress / slope
    after = int(np.argmax((plastic > 0.002) & (stress > 0.2 * stress.max())))
    around = slice(after - 1, after + 1)
    proof = np.interp(0.002, plastic[around], stress[around]) if after else np.nan
    # The middle of the flat top, since its highest reading is a matter of noise.
    uniform = np.median(plastic[stress > 0.999 * stress.max()])
    return TensileProperties(slope, float(proof), stress.max(), float(uniform))
