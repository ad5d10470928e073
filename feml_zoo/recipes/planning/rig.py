"""A recipe's specimen as a mesh: how it is held and loaded, and how its numbers are measured."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import firedrake as fd
import numpy as np
from numpy.typing import ArrayLike

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import InputError, check_choice
from feml_zoo.experiments.mechanical import MechanicalTest
from feml_zoo.experiments.observations import Observation
from feml_zoo.files import Json
from feml_zoo.materials.material import Material
from feml_zoo.meshes.reading import read_mesh
from feml_zoo.meshes.specimens import specimen
from feml_zoo.recipes.reading.keys import Keys
from feml_zoo.recipes.reading.records import Group
from feml_zoo.recipes.reading.shapes import Shape
from feml_zoo.recipes.reporting.drawings import Drawing
from feml_zoo.solids.arguments import choose_kinematics
from feml_zoo.solids.points import volume_factor
from feml_zoo.solids.tags import Boundary


class Body:
    """A mesh in the recipe's units, with its names."""

    tags: dict[str, int]

    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        if isinstance(shape.source, Path):
            with shape.keys.at("mesh"):
                self.mesh, self.tags = read_mesh(shape.source)
            self.mesh.coordinates.dat.data[:] *= shape.sizes["scale"]
        else:
            self.mesh, self.tags = specimen(shape.source, **shape.sizes)
        if shape.profile:
            x, (heights, radii) = self.mesh.coordinates.dat.data, np.transpose(shape.profile)
            x[:, ::2] *= np.interp(x[:, [1]], heights, radii) / radii[0]

    def tag(self, name: Json, boundary: bool = True) -> int:
        known = self.mesh.exterior_facets.unique_markers if boundary else None
        tags = {n: tag for n, tag in self.tags.items() if known is None or tag in known}
        if type(name) is int and (known is None or name in known):
            return name
        check_choice("boundary" if boundary else "region", name, tags)
        return tags[name]

    def support(self, text: Json) -> tuple[int, int | None]:
        """From "left" or "left:x" to (tag, component or None)."""
        name, _, axis = str(text).partition(":")
        axes = "xyz"[: self.mesh.geometric_dimension]
        if axis:
            check_choice("axis", axis, axes)
        return self.tag(int(name) if name.isdigit() else name), axes.index(axis) if axis else None

    def drawing(
        self, boundaries: Sequence[tuple[Boundary, str]], points: dict[str, Json]
    ) -> Drawing:
        """With a labelled mark on each of these boundaries, and on each set of points."""
        coordinates, gather = self.mesh.coordinates, self.mesh.comm.allgather
        x, space = coordinates.dat.data_ro_with_halos, coordinates.function_space()
        marks: dict[str, Array] = {}
        for tag, label in boundaries:
            nodes = np.vstack(gather(x[fd.DirichletBC(space, 0, tag).nodes]))
            marks[label] = np.vstack([marks.get(label, nodes[:0]), nodes])
        marks |= {label: np.array(at) for label, at in points.items() if at is not None}
        cells = np.vstack(gather(x[space.cell_node_map().values]))
        return Drawing.of(self.shape.words(), self.shape.keys.unit("mm"), cells, marks)


class Rig(Body):
    def __init__(self, shape: Shape, keys: Keys) -> None:
        super().__init__(shape)
        self.steps, self.degree = keys.count("steps", 60, 2000), shape.degree or 2
        self.sign = -1 if keys.get("direction", str, "") == "negative" else 1
        with keys.at("fixed"):
            self.fixed = [self.support(text) for text in keys.get("fixed", list, [])]
        with keys.at("measured"):
            self.measured = [self.support(text)[0] for text in keys.get("measured", list, [])]
        self.pulled = "pulled" in keys
        with keys.at(key := "pulled" if self.pulled else "moved"):
            self.boundary, axis = self.support(keys.entries[key])
            if axis is None:
                raise InputError('It needs an axis too, as in "top:y".')
            if self.measured and (self.pulled or self.boundary not in self.measured):
                raise InputError(
                    "With 'measured', 'moved' names the one of them that takes the load."
                )
        self.axis: int = axis
        flat = self.mesh.geometric_dimension == 2 and shape.kinematics != "axisymmetric"
        if flat and not (shape.kinematics and shape.thickness):
            raise InputError(
                "[specimen]: a 2D specimen needs its 'kinematics' and its 'thickness'."
            )
        self.force_factor = keys.get("force_factor", float, 1.0) * (shape.thickness if flat else 1)
        self.displacement_factor = keys.get("displacement_factor", float, 1.0)

    def _traction(self, x: Expr, v: Expr) -> Expr:
        weight = volume_factor(self.mesh, choose_kinematics(self.mesh, self.shape.kinematics))
        surface = fd.ds(self.boundary, domain=self.mesh, degree=2 * self.degree)
        return v[self.axis] * weight / (fd.assemble(weight * surface) * self.force_factor) * surface

    def test(
        self,
        material: Material,
        loads: ArrayLike,
        observed: Observation | Sequence[Observation] = (),
        motion: Callable[[float, Array], Array] | None = None,
        **options: Expr,
    ) -> MechanicalTest:
        """``motion`` is that of the measured boundaries."""
        return MechanicalTest(
            material,
            self.mesh,
            loads,
            observed,
            fixed=self.fixed,
            moved=None if self.pulled else (self.boundary, self.axis),
            traction=self._traction if self.pulled else None,
            driven=motion and (self.measured, motion),
            degree=self.degree,
            kinematics=self.shape.kinematics,
            force_factor=self.force_factor,
            mesh_unit=self.shape.keys.unit("mm"),
            **options,
        )

    def gauge(self, group: Group) -> list[list[float]] | None:
        """The two points of an extensometer in the model."""
        keys, size = group.keys, self.mesh.geometric_dimension
        if "gauge_points" in keys:
            return [keys.point("gauge_points", at, size) for at in keys.get("gauge_points", list)]
        if group.gauge_length is None or (
            group.gauge_length == self.shape.sizes.get("height", 0) * 2
        ):
            return None
        return [[0.0] * size, [0.0, group.gauge_length / 2, 0.0][:size]]

    def drawing_with(self, gauge: list[list[float]] | None) -> Drawing:
        marks = [(tag, "held" if i is None else f"held in {'xyz'[i]}") for tag, i in self.fixed]
        marks += [(tag, "moved as measured") for tag in self.measured]
        if self.pulled or self.measured:
            verb = "pulled in " if self.pulled else "force measured in "
        else:
            verb = "moved in +" if self.sign > 0 else "moved in -"
        return self.drawing([*marks, (self.boundary, verb + "xyz"[self.axis])], {"gauge": gauge})


@dataclass(frozen=True)
class UnitResponse:
    """The specimen's elastic response to a unit load, at a unit modulus."""

    force: float
    strain: float
    """Typical of its most strained region."""
    values: Array
    """At the points of the observation."""

    @staticmethod
    def of(
        rig: Rig,
        probe: Material,
        observed: Observation,
        motion: Callable[[float, Array], Array] | None = None,
    ) -> "UnitResponse":
        test = rig.test(probe, [1.0], motion=motion)
        run, problem = test.run(), test.problem
        test.observe(observed)
        entries = (problem.to_strain @ run.fields[0]).reshape(-1, problem.strains).T
        counts = [1 if i == j else 2 for i, j in test.solid.indices]
        squares = sum(count * x**2 for count, x in zip(counts, entries))
        sums = [problem.comm.allreduce(problem.volumes @ squares**n) for n in (1, 2)]
        force = 1.0 if rig.pulled else run.forces[0]
        return UnitResponse(force, np.sqrt(sums[1] / sums[0]), test.probes[0] @ run.fields[0])
