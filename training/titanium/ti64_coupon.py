"""The Ti-6Al-4V shear tests of the Second Sandia Fracture Challenge, and their model. N and mm."""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

import feml_zoo
from feml_zoo.data.published import published_file

MODULUS, POISSON, LENGTH, THICKNESS = 115e3, 0.3, 1.379, 3.1
LINEAR_UP_TO = 0.34  # mm of measured displacement
# The paper's 900 triangles (cell = 0.7) soften later than finer meshes, by more than the scatter.
CELL, DEGREE = 0.5, 1

specimen = cache(feml_zoo.specimen)


def ductile(hardening: Any, hazard: Any = 0.0) -> Any:
    return feml_zoo.Ductile(MODULUS, POISSON, hardening, hazard, LENGTH)


def coupon_test(
    material: Any,
    loads: Any,
    observed: Any = (),
    cell: float = CELL,
    degree: int = DEGREE,
    refinement: int = 1,
) -> Any:
    mesh, tags = specimen("shear_coupon", cell=cell, refinement=refinement)
    return feml_zoo.MechanicalTest(
        material,
        mesh,
        loads,
        observed,
        fixed=[(tags["left"], None), (tags["right"], 0)],
        moved=(tags["right"], 1),
        degree=degree,
        kinematics="plane_stress",
        force_factor=THICKNESS,
    )


@cache
def model_stiffness(cell: float = CELL, degree: int = DEGREE) -> float:
    return coupon_test(ductile(1e9), [1e-3], (), cell, degree).run().forces[0] / 1e-3


@dataclass(frozen=True)
class ShearTests:
    """The rows on which two or more specimens still carry load."""

    names: list[str]
    measured: Any
    """The displacement as recorded, with the rig's own."""
    forces: Any
    """(rows, specimens), with NaN once a specimen has ended."""

    @staticmethod
    def read(folder: str | None) -> "ShearTests":
        table = feml_zoo.read_table(published_file("sfc2/shear.csv", folder))
        forces = 1e3 * np.column_stack([table[name] for name in table.names[1:]])
        return ShearTests([name[:3] for name in table.names[1:]], table[0], forces)._shared_rows()

    def _shared_rows(self) -> "ShearTests":
        rows = np.isfinite(self.forces).sum(axis=1) >= 2
        return ShearTests(self.names, self.measured[rows], self.forces[rows])

    def without(self, index: int) -> "ShearTests":
        names = [name for i, name in enumerate(self.names) if i != index]
        return ShearTests(names, self.measured, np.delete(self.forces, index, 1))._shared_rows()

    @property
    def mean(self) -> Any:
        return np.nanmean(self.forces, axis=1)

    @property
    def scatter(self) -> Any:
        return np.nanstd(self.forces, axis=1, ddof=1)

    def compliance(self, cell: float = CELL, degree: int = DEGREE) -> float:
        """The rig's share: the measured compliance less the model's."""
        linear = self.measured <= LINEAR_UP_TO
        x, force = self.measured[linear], self.mean[linear]
        return (x @ x) / (x @ force) - 1 / model_stiffness(cell, degree)

    @property
    def displacement(self) -> Any:
        return self.measured - self.compliance() * self.mean

    @property
    def peak(self) -> int:
        return int(np.argmax(self.mean))

    def loads(self) -> Any:
        """Short steps at the knee, and from the peak on, where damage lags by one step."""
        x = self.displacement
        knee = self.mean[self.peak] / model_stiffness()
        start, end = x[self.peak] - 0.1 * x.max(), x.max()
        return np.concatenate(
            [
                np.linspace(0, 1.6 * knee, 11)[1:],
                np.linspace(1.6 * knee, start, 31)[1:],
                np.linspace(start, end, 81)[1:],
            ]
        )

    def curve(self, rows: Any, weights: Any) -> Any:
        """The paper's loss: s² = std² + (0.1 × the peak)², with a weight for each row."""
        deviation = np.hypot(self.scatter, 0.1 * self.mean.max()) / np.sqrt(weights)
        return feml_zoo.Curve(
            self.displacement[rows], self.mean[rows], deviation[rows], scale_noise=True
        )

    def rmse(self, run: Any) -> float:
        """Against the specimens' mean, in kN."""
        return float(np.sqrt(np.mean((force_at(run, self.displacement) - self.mean) ** 2))) / 1e3


def force_at(run: Any, displacement: Any) -> Any:
    return np.interp(displacement, [0, *run.loads], [0, *run.forces])
