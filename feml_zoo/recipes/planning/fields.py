"""A recipe's frames of displacement as an experiment."""

import warnings

import numpy as np
from scipy.spatial import KDTree

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import InputError, ZooWarning
from feml_zoo.experiments.mechanical import MechanicalTest
from feml_zoo.experiments.observations import Forces, PointValues
from feml_zoo.experiments.probes import lie_within
from feml_zoo.experiments.rigid import aligned
from feml_zoo.materials.material import Material
from feml_zoo.recipes.planning.rig import Rig, UnitResponse
from feml_zoo.recipes.reading.frames import Frames
from feml_zoo.recipes.reporting.fits import FieldComparison

_NEIGHBOURS = 12


class FieldFit:
    def __init__(self, rig: Rig, frames: Frames, small_strain: bool) -> None:
        keys, size = frames.keys, rig.mesh.geometric_dimension
        if frames.points.shape[1] != size:
            raise InputError(f"{keys.where} position must name {size} columns, one for each axis.")
        inside = lie_within(rig.mesh, frames.points)
        if inside.mean() < 0.2:
            raise InputError(
                f"{keys.where}: {(~inside).sum()} of its {len(inside)} points lie outside "
                "the mesh. Check their units, and give the mesh's 'origin' in their coordinates."
            )
        self.rig, self.notes, self.loads = rig, list(frames.notes), frames.loads
        if dropped := int((~inside).sum()):
            self.notes.append(f"{dropped} of {len(inside)} points dropped, outside the mesh")
            if inside.mean() < 0.9:
                text = f"{keys.where}: {self.notes[-1]}. Check their units and their 'origin'."
                warnings.warn(text, ZooWarning, stacklevel=2)
        self._points, self._values = frames.points, frames.values
        planar = rig.shape.kinematics != "axisymmetric" and inside.sum() > 2 * size
        rigid = keys.get("rigid_motion", str, "remove" if planar else "keep") == "remove"
        if rigid and not planar:
            raise InputError(
                f"{keys.where}: rigid motion cannot be removed in axisymmetry, or from so "
                "few points."
            )
        if rigid:
            self.notes.append("rigid motion removed")
        if rig.measured and rigid and small_strain:  # which would take a turn for a strain
            self._values = np.array([aligned(self._points, u, 0 * u) for u in self._values])
        noise = keys.quantity("noise", "mm", None)
        self.seen = PointValues(self._points[inside], self._values[:, inside], noise, rigid=rigid)
        self._fitted: dict[tuple[int, bytes], Array] = {}

    def _at(self, frame: int, places: Array) -> Array:
        """A plane through the nearest measurements of each place."""
        if frame == 0 or not len(places):
            return 0 * places
        if (key := (frame, places.tobytes())) not in self._fitted:
            known = np.isfinite(values := self._values[frame - 1]).all(axis=1)
            points, values = self._points[known], values[known]
            distances, near = KDTree(points, balanced_tree=False).query(
                places, min(_NEIGHBOURS, len(points))
            )
            if (distances[:, 0] > 0.15 * np.ptp(points, axis=0).max()).any():
                raise InputError(
                    "[loading] measured: that boundary lies far from the measured points. "
                    "Mesh only the part of the specimen that the camera saw."
                )
            terms = np.insert(points[near] - places[:, None], 0, 1.0, axis=2)
            self._fitted[key] = (np.linalg.pinv(terms) @ values[near])[:, 0]
        return self._fitted[key]

    def _motion(self, load: float, places: Array) -> Array:
        """The load counts the frames."""
        before, share = int(load), load % 1
        first = self._at(before, places)
        return first + share * (self._at(before + 1, places) - first) if share else first

    def scales(self, probe: Material) -> tuple[float, float, float]:
        """(the stiffness at the start, a stress, a strain) of a test under known forces."""
        rig, peak = self.rig, float(np.abs(self.loads).max())
        unit = UnitResponse.of(rig, probe, self.seen, self._motion if rig.measured else None)
        small = 1e-6 * np.ptp(self.seen.points) / np.abs(unit.values).max()
        shape = self.seen.target(np.tile(small * unit.values, (len(self.loads), 1)))
        own = small * unit.values.reshape(self.seen.points.shape)
        if self.seen.rigid:
            own = aligned(self.seen.points, own, 0 * own)
            shape = np.array([aligned(self.seen.points, u, 0 * u) for u in shape])
        measured, own = shape.reshape(len(self.loads), -1), own.ravel() / small
        amplitude = (
            np.nan_to_num(measured) @ own / np.maximum(np.isfinite(measured) @ own**2, 1e-300)
        )
        stiffness = self.loads[0] / (amplitude[0] * unit.force)
        return (
            stiffness,
            unit.strain * peak / abs(unit.force),
            unit.strain * np.abs(amplitude).max(),
        )

    def test(self, material: Material, **options: Expr) -> MechanicalTest:
        rig = self.rig
        if not rig.measured:
            loads = self.loads / (1 if rig.pulled else rig.displacement_factor)
            return rig.test(material, loads, self.seen, **options)
        frames = np.arange(1.0, len(self.loads) + 1)
        return rig.test(material, frames, [self.seen, Forces(self.loads)], self._motion, **options)

    def compared(self, test: MechanicalTest) -> FieldComparison:
        run = test.run()
        run.check_frozen()
        simulated = run.readings[0][:, 1:]
        return FieldComparison(
            simulated, self.seen.target(simulated).reshape(simulated.shape), self.notes
        )
