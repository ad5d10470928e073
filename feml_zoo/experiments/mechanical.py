"""A specimen under a prescribed displacement or force."""

from collections.abc import Callable, Sequence

import firedrake as fd
import numpy as np
from numpy.typing import ArrayLike
from pyadjoint import stop_annotating

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import InputError
from feml_zoo.experiments.experiment import Visit
from feml_zoo.experiments.history import History
from feml_zoo.experiments.observations import Observation
from feml_zoo.experiments.problem import Problem
from feml_zoo.experiments.vectors import whole_vector
from feml_zoo.materials.driver import surroundings
from feml_zoo.materials.material import Material
from feml_zoo.solids.tags import Boundary

Support = tuple[Boundary, int | None]
"""A boundary tag, and the component that is meant, or None for all."""


class MechanicalTest(History):
    """A material with trainable laws, on a mesh, through a list of loads.

    Args:
        material: With a Trainable in each slot that is to be learned.
        mesh: The specimen.
        loads: Displacements of ``moved`` in the mesh's unit, or factors of ``traction``. They may
            turn back or rest.
        observed: A Curve, PointValues, or a list of those.
        fixed: (boundary, component or None) pairs that are held at zero.
        moved: The (boundary, component) whose displacement is the load. Its reaction is the force.
        traction: Instead, a function of (x, v) that gives the work of a unit load, as a form.
        degree: Of the displacement.
        kinematics: As for ``attach``.
        force_factor: From the model's reaction to the measured force: the thickness, and symmetry.
        times: Of each load, in seconds from 0, for a material that depends on its rate.
        driven: (boundaries, a function of (load, points) that gives their displacements), such as
            measured ones. Then ``moved`` only names the reaction that is the force.
        **options: Of ``attach``, such as ``temperature``, ``orientation`` and ``mesh_unit``.
    """

    def __init__(
        self,
        material: Material,
        mesh: fd.MeshGeometry,
        loads: ArrayLike,
        observed: Observation | Sequence[Observation] = (),
        *,
        fixed: Sequence[Support],
        moved: tuple[Boundary, int] | None = None,
        traction: Callable[[Expr, Expr], Expr] | None = None,
        degree: int = 2,
        kinematics: str | None = None,
        force_factor: float = 1.0,
        times: ArrayLike | None = None,
        driven: tuple[Sequence[Boundary], Callable[[float, Array], Array]] | None = None,
        **options: Expr,
    ) -> None:
        if (moved is None) == (traction is None):
            raise InputError("A mechanical test needs either moved= or traction=.")
        self.material, self.degree = material, degree
        self.all_laws = [getattr(material, name) for name in material.declared_slots]
        self._given: dict[str, Expr] = options | {
            "fixed": fixed,
            "moved": moved,
            "traction": traction,
        }
        self._given |= {"kinematics": kinematics, "force_factor": force_factor, "driven": driven}
        if times is not None:
            self.durations, options["dt"] = surroundings(np.size(loads), times, None)[:, 0], 1.0
        self.load, space = fd.Constant(0.0), fd.VectorFunctionSpace(mesh, "CG", degree)
        with stop_annotating():
            u, x = fd.Function(space), fd.SpatialCoordinate(mesh)
            self.solid = material.attach(u, kinematics, **options)
            self.points, self.kinematics = self.solid.points, self.solid.kinematics
            self.solid.body.curves = {}
            bcs = [fd.DirichletBC(space if i is None else space.sub(i), 0, on) for on, i in fixed]
            measured = moved and fd.DirichletBC(space.sub(moved[1]), self.load, moved[0])
            if driven is not None:
                self._boundary = fd.Function(space)
                bcs.append(fd.DirichletBC(space, self._boundary, tuple(driven[0])))
                self._nodes = bcs[-1].nodes[bcs[-1].nodes < len(u.dat.data_ro)]
                self._places = fd.Function(space).interpolate(x).dat.data_ro[self._nodes]
            elif measured:
                bcs.append(measured)
            rest = (lambda v: -(self.load * traction(x, v))) if traction else None
            self.problem = Problem(self.solid, u, bcs, rest)
            if measured:
                motion = fd.Function(space)
                measured.set(motion, force_factor)
                self.reaction = whole_vector(motion) @ self.problem.to_force
        super().__init__(loads, observed)

    def go_to(self, position: float) -> None:
        self.load.assign(self.load_at(position))
        if driven := self._given["driven"]:
            self._boundary.dat.data[self._nodes] = driven[1](float(self.load), self._places)

    def visits(self) -> list[Visit]:
        solid, each = self.solid, []

        def whole(own: Array) -> Array:
            return np.concatenate(solid.mesh.comm.allgather(own[solid.points.used]))

        with stop_annotating():
            for step in self.run().steps:
                self.restore(step)
                each.append({name: whole(x) for name, x in solid.measures().items()})
        measures = {name: np.array([one[name] for one in each]) for name in each[0]}
        return [Visit(measures, whole(solid.points.volumes(solid.weight)))]

    def refined(self) -> "MechanicalTest":
        positions = np.arange(1, 2 * len(self.loads) + 1) / 2
        times = None if self.durations is None else np.cumsum(np.repeat(self.durations / 2, 2))
        finer = MechanicalTest(
            self.material,
            self.points.mesh,
            [self.load_at(position) for position in positions],
            [seen.with_steps_halved() for seen in self.observed],
            degree=self.degree + 1,
            times=times,
            **self._given,
        )
        finer.is_a_check = True
        return finer
