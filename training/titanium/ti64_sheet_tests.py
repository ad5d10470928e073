"""The Ti-6Al-4V sheet in tension and in shear, at finite strain. N and mm."""

from dataclasses import dataclass
from typing import Any

import firedrake as fd
import numpy as np
from ti64_coupon import LENGTH, MODULUS, POISSON, ShearTests, coupon_test, model_stiffness

import feml_zoo
from feml_zoo.data.published import published_file

WIDTH, THICKNESS, PARALLEL, GAUGE = 6.35, 3.15, 38.1, 25.4
TAPER, FILLET = 0.005 * WIDTH, WIDTH  # not given: those that a recipe assumes
# The band in which the coupon fails is about 0.7 mm wide. On cells of that size it fails too late.
CELL, REFINEMENT = 1.0, 3
FALLING_STEPS = 40
# One row of so many is fitted: the files' grid is far finer than the curves that it was read from.
BAR_ROWS, COUPON_ROWS = 12, 3


def sheet(hardening: Any, ratio: Any, hazard_rate: Any = 0.0) -> Any:
    plastic = feml_zoo.FiniteStrainHill(MODULUS, POISSON, hardening, ratio_12=ratio)
    return feml_zoo.with_damage(plastic, hazard_rate, LENGTH)


@dataclass(frozen=True)
class TensileTests:
    names: list[str]
    displacement: Any
    """Of the gauge."""
    forces: Any
    """(rows, specimens)."""

    @staticmethod
    def read(folder: str | None) -> "TensileTests":
        table = feml_zoo.read_table(published_file("sfc2/tensile.csv", folder))
        forces = 1e3 * np.column_stack([table[name] for name in table.names[1:]])
        return TensileTests([name[:3] for name in table.names[1:]], table[0], forces)

    def without(self, index: int) -> "TensileTests":
        names = [name for i, name in enumerate(self.names) if i != index]
        return TensileTests(names, self.displacement, np.delete(self.forces, index, 1))

    @property
    def mean(self) -> Any:
        return np.nanmean(self.forces, axis=1)

    def rmse(self, run: Any) -> float:
        """Against the specimens' mean, in kN."""
        model = np.interp(self.displacement, *gauge_curve(run))
        return float(np.sqrt(np.mean((model - self.mean) ** 2))) / 1e3


def eighth_of_bar(cells: int) -> Any:
    """In hexahedra that are shortest in the neck, with the start of a shoulder. y is the axis."""
    mesh = fd.BoxMesh(2 * cells, 9 * cells, cells, 1, 1, THICKNESS / 2, hexahedral=True)
    x, half = mesh.coordinates.dat.data, PARALLEL / 2
    x[:, 1] = np.where(
        x[:, 1] < 8 / 9,
        half * (8 ** (9 / 8 * x[:, 1]) - 1) / 7,
        half + 0.7 * FILLET * (9 * x[:, 1] - 8),
    )
    shoulder = FILLET - np.sqrt(FILLET**2 - np.maximum(x[:, 1] - half, 0) ** 2)
    x[:, 0] *= (WIDTH + TAPER * np.minimum(x[:, 1] / half, 1)) / 2 + shoulder
    return mesh


def tension(material: Any, data: TensileTests, cells: int = 2, degree: int = 1) -> Any:
    """In 3D, since the bar is half as thick as wide. It stops where the records do."""
    loads = np.concatenate([[0.1], np.linspace(0.16, 0.26, 6), np.arange(0.32, 4.5, 0.08)])
    rows = slice(BAR_ROWS - 1, None, BAR_ROWS)
    curve = feml_zoo.Curve(
        np.tile(data.displacement[rows] / 2, len(data.names)),
        data.forces[rows].T.ravel(),
        gauge=[[0, 0, 0], [0, GAUGE / 2, 0]],
        records=np.repeat(data.names, len(data.displacement[rows])),
    )
    return feml_zoo.MechanicalTest(
        material,
        eighth_of_bar(cells),
        loads,
        curve,
        fixed=[(1, 0), (3, 1), (5, 2)],
        moved=(4, 1),
        degree=degree,
        force_factor=4,
    )


def gauge_curve(run: Any) -> tuple[Any, Any]:
    half, force = run.test.observed[0].model_curve(run.loads, run.readings[0])
    return 2 * half, force


def shear_loads(data: ShearTests) -> Any:
    """Short steps at the knee, and from the peak on, where damage lags by one step."""
    x = data.displacement
    knee, start = data.mean.max() / model_stiffness(), x[data.peak] - 0.1 * x.max()
    return np.concatenate(
        [
            np.linspace(0.4 * knee, 1.6 * knee, 7),
            np.linspace(1.6 * knee, start, 17)[1:],
            np.linspace(start, x.max(), FALLING_STEPS + 1)[1:],
        ]
    )


def shear(
    material: Any, data: ShearTests, cell: float = CELL, degree: int = 2, loads: Any = None
) -> Any:
    """As far as the ``loads`` go; by default, to the end."""
    loads = shear_loads(data) if loads is None else loads
    rows = np.flatnonzero(data.displacement <= loads[-1])[::-COUPON_ROWS][::-1]
    curve = feml_zoo.Curve(data.displacement[rows], data.mean[rows])
    return coupon_test(material, loads, curve, cell, degree, REFINEMENT)
