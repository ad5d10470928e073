"""Two plastic materials that the zoo does not ship, put together from its parts."""

import numpy as np

import feml_zoo
from feml_zoo import BackStresses, FiniteStrain, Heat, HillSurface, Slot, principal_values


class WarmSheet(FiniteStrain, HillSurface, BackStresses, Heat):
    """Rolled sheet under cyclic load, at any temperature."""


class Hosford(feml_zoo.YieldSurface):
    """Between von Mises' surface, at an exponent of 2, and Tresca's."""

    isotropic = True
    exponent = Slot("1", between=(1, None), start=6.0)

    def equivalent_stress(self, stress: feml_zoo.Tensor) -> float:
        a, b, c = principal_values(stress)
        n = self.exponent
        return ((abs(a - b) ** n + abs(b - c) ** n + abs(a - c) ** n) / 2) ** (1 / n)


if __name__ == "__main__":
    sheet = WarmSheet(
        2e5, 0.3, lambda p, T: 400 - T / 3, stiffness_1=2e4, recall_1=100.0, ratio_22=1.1
    )
    cycle = 0.01 * np.sin(np.linspace(0, 2.5 * np.pi, 60))
    across = sheet.homogeneous("uniaxial", cycle, temperature=600, direction=(0, 1, 0))
    print(f"Across the sheet, the second peak is {across.true_stress[-1]:.0f} MPa.")
    sheared = Hosford(7e4, 0.33, 200.0, 8.0).homogeneous("simple_shear", [0.02])
    print(f"Hosford's metal yields in shear at {sheared.true_stress[0]:.1f} MPa.")
