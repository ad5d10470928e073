"""A material on a mesh: its stress in UFL, and its history between steps."""

import warnings
from contextlib import suppress
from functools import cached_property
from types import SimpleNamespace

import firedrake as fd
import numpy as np
import ufl
from pyadjoint import annotate_tape

from feml_zoo.arrays import Array, Expr, is_ufl
from feml_zoo.errors import ConvergenceError, InputError, ZooWarning, check_choice
from feml_zoo.kernels import graph
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.program import Program
from feml_zoo.kernels.tensors import FULL, SYMMETRIC, Index, Tensor
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.driver import NOT_CONVERGED
from feml_zoo.materials.measures import measures_of
from feml_zoo.materials.point import Conditions
from feml_zoo.materials.state import INCREMENTS
from feml_zoo.materials.tracing import Tracer
from feml_zoo.materials.watching import Excursion, Watch
from feml_zoo.operators.learned import Learned
from feml_zoo.solids import arguments, replay  # noqa: F401 (replay puts kernels on the tape)
from feml_zoo.solids.arguments import Given
from feml_zoo.solids.body import Body, LiveField, rows_of
from feml_zoo.solids.doubts import Doubts
from feml_zoo.solids.filters import Filter, Smoothing, check_length_scale
from feml_zoo.solids.locking import CellProjection
from feml_zoo.solids.output import Output
from feml_zoo.solids.points import (
    Points,
    default_degree,
    degree_of,
    gradient_entries,
    volume_factor,
)
from feml_zoo.solids.surroundings import Surroundings
from feml_zoo.solids.tags import Region
from feml_zoo.solids.taping import map_values


class Solid(Output):
    """A material on a mesh, made by ``material.attach(u, ...)``.

    Args:
        u: The displacement: a Function, a part of a mixed one, or an expression of one.
        kinematics: "3d", "plane_strain" (the default in 2D), "plane_stress" or "axisymmetric",
            where x is the radius and y the axis.
        subdomain: The region that this material fills: a tag, a name, or a list of those.
        temperature: In kelvin: a number, a field, or a part of the unknown.
        dt: The time that one load step takes, in seconds: a number or a Constant.
        orientation: A rotation, whose columns are the material's axes.
        eigenstrain: A strain that causes no stress, such as that of heat or of swelling.
        initial_stress: The stress at zero displacement. It must lie in the elastic range.
        quadrature_degree: By default, just enough for the elastic stiffness.
        mesh_unit: For a nonlocal material, the mesh's unit of length. Without it, the mesh's size
            must make the material's unit plausible.
        local_iterations: Has no effect: each point iterates until it has converged.
    """

    def __init__(
        self,
        material: Definition,
        u: Expr,
        kinematics: str | None = None,
        *,
        subdomain: Region = None,
        temperature: Given = None,
        dt: Given = None,
        orientation: Given = None,
        eigenstrain: Given = None,
        initial_stress: Given = None,
        quadrature_degree: int | None = None,
        mesh_unit: str | None = None,
        local_iterations: int | None = None,
    ) -> None:
        self.material, self.u = material, u
        self.function, self.space = arguments.displacement(u)
        self.mesh = self.space.mesh().unique()
        self.kinematics = arguments.choose_kinematics(self.mesh, kinematics)
        degree = quadrature_degree or default_degree(self.space, self.kinematics)
        self.points = points = Points(self.mesh, degree, subdomain)
        self.dx = points.dx
        """The measure to integrate the stress with."""
        self.weight = volume_factor(self.mesh, self.kinematics)
        """2πr in axisymmetry, else 1. ``residual`` includes it; put it in your own loads too."""

        self._projection = CellProjection(self.space, self.kinematics)
        binding = Binding(on_mesh=True)
        with binding.tracing():
            self.surroundings = Surroundings(
                points,
                self._projection if material.measure == "logarithmic" else None,
                dt,
                temperature,
                orientation,
                eigenstrain,
                initial_stress,
            )
            conditions = self.surroundings.conditions
            tracer = self._trace(conditions)
        self.dt = self.surroundings.dt if "dt" in conditions.read else None
        self.body = Body(points, binding, self.motion(u), tracer.old, self.readings.size)
        self.body.progress.clock = self.surroundings.dt
        self.body.progress.conditions = tuple(filter(is_ufl, (temperature, eigenstrain)))
        self.body.progress.displacement = None if material.measure == "small" else u
        self.thinning: float | None = None
        """In plane stress, a load takes the thickness to go as the area to minus this power."""
        self.state = self.body.state
        """At each point, the committed readings."""

        self.filters: dict[str, Filter] = {}
        for name, kind in material.state_kinds().items():
            if kind.length:
                length = float(getattr(material, kind.length))
                check_length_scale(length, material.length_unit or "mm", self.mesh, mesh_unit)
                self.filters[name] = Filter(points, length, self.weight)
        self.smoothing = Smoothing({self.readings.first[n]: f for n, f in self.filters.items()})
        self._averages, self._written, self._doubts = {}, set(), Doubts(self)
        if orientation is None and "orientation" in conditions.read:
            self._doubts.check_oriented_mesh()
        for name, given in (("temperature", temperature), ("orientation", orientation)):
            if given is not None and name not in conditions.read:
                self._doubts.warn(
                    name, f"{material.name} does not depend on the {name} it was given."
                )
        if initial_stress is not None:
            self._put_on_initial_stress()

    def _trace(self, conditions: Conditions) -> Tracer:
        """The kernel reads ∇u, or at small strain its symmetric part; and the smoothed volume."""
        given, small = self.kinematics.gradient, self.material.measure == "small"
        self.indices: list[Index] = [ij for ij in SYMMETRIC if ij in given] if small else given
        nodes, self._smooths = graph.inputs("motion", 2 * len(self.indices)), False

        linear, plane_stress = degree_of(self.space) == 1, self.kinematics.name == "plane_stress"

        def smoothed(always: bool) -> Value | None:
            if always:
                self._projection.refuse_linear_simplices()
            self._smooths = self._projection.applies
            return self._projection.swelling([*nodes[len(given) :]]) if self._smooths else None

        tracer = Tracer(self.material, conditions, planar=self.kinematics.name != "3d")
        self.step = tracer.step(Tensor.of(self.indices, nodes, small), smoothed, plane_stress)
        self.readings, self.values = tracer.readings(self.step)
        self.flux: list[Value] = [self.step.flux[index] for index in self.indices]
        self._tracer = tracer
        self.can_lock = linear and not (plane_stress or self._smooths)
        return tracer

    def is_evenly_strained(self) -> bool:
        """Whether every point has the same strain, as things stand."""
        motion = self.body.sampled()[:, : len(self.indices)]
        ends = np.array([self.points.extremes(column) for column in motion.T])
        return bool(np.ptp(ends, axis=1).max() <= 1e-6 * np.abs(ends).max())

    def stiffness_ratio(self) -> float:
        """The greatest bulk modulus over the shear modulus, of the virgin material at rest."""
        program = Program.of([*self.flux, *self.body.seeds], self.flux, self.body.seeds)
        rest = {"motion": np.zeros(len(self.body.motion)), "state": np.zeros(self.readings.size)}
        tangents = program.split(self.body.run(program, **rest))[2]
        second = self.indices.index((1, 1))
        along, across = tangents[:, 0, 0], tangents[:, 0, second]  # λ + 2μ, and λ
        with np.errstate(all="ignore"):
            return self.points.extremes(2 * across / (along - across) + 2 / 3)[1]

    def thinning_at_rest(self) -> float:
        """In plane stress, the virgin material's thickness strain over minus that of its area."""
        program = Program.of([], [self.step.gradient[2, 2]], self.body.seeds)
        rest = {"motion": np.zeros(len(self.body.motion)), "state": np.zeros(self.readings.size)}
        slopes = program.split(self.body.run(program, **rest))[2][:, 0, 0]
        return -float(np.mean(self.points.extremes(slopes)))

    def thickness_ratios(self) -> Array:
        """In plane stress, the thickness at each point over that which ``thinning`` gives."""
        h = self.step.gradient
        area = (1 + h[0, 0]) * (1 + h[1, 1]) - h[0, 1] * h[1, 0]
        thickness, areas = self.body.run(Program.of([1 + h[2, 2], area])).T
        return thickness * areas ** (self.thinning or 0.0)

    def _entries(self, u: Expr, shear: float) -> list[Expr]:
        h = dict(zip(self.kinematics.gradient, gradient_entries(u, self.kinematics)))
        if self.material.measure != "small":
            return list(h.values())
        return [h[i, j] if i == j else shear * (h[i, j] + h[j, i]) for i, j in self.indices]

    def motion(self, u: Expr) -> list[Expr]:
        """All that the kernel reads of a displacement."""
        return self._entries(u, 0.5) + (self._projection.motion(u) if self._smooths else [])

    def virtual(self, v: Expr) -> list[Expr]:
        """What the flux does work on."""
        return self._entries(v, 1)

    def _put_on_initial_stress(self) -> None:
        """So that the fields show it before the first step."""
        rows = self.body.run(self._program, motion=np.zeros(len(self.body.motion)))
        if self.points.anywhere(not np.isfinite(rows[:, : self.readings.finite]).all()):
            raise InputError("The material cannot carry the initial stress without yielding.")
        shown = slice(self.readings.first["stress"], self.readings.first["von_mises"] + 1)
        self.state.dat.data[:, shown] = rows[:, shown]

    @cached_property
    def _live(self) -> LiveField:
        return LiveField.of(self.body, self.flux)

    @cached_property
    def _flux(self) -> Expr:
        return self._live.expression()

    def _matrix(self, entries: dict[Index, Expr], size: int) -> Expr:
        if self.material.measure == "small":
            entries = {(j, i): x for (i, j), x in entries.items()} | entries
        return fd.as_matrix([[entries[i, j] for j in range(size)] for i in range(size)])

    @property
    def stress(self) -> Expr:
        """In the shape of ``grad(v)``; at finite strain, the first Piola-Kirchhoff stress."""
        if self.dt is not None and self.points.anywhere(bool(rows_of(self.state).any())):
            self._doubts.warn(
                "relaxed",
                "After a commit, solid.stress and the residual are those of the next time step, "
                'in which the stress has relaxed. The committed one is solid.at_points("stress").',
            )
        return self._stress

    @cached_property
    def _stress(self) -> Expr:
        if self.kinematics.name == "axisymmetric":
            warnings.warn(
                "In axisymmetry the hoop stress does work too, and a 2 × 2 stress cannot carry "
                "it. Use solid.residual(v) in the form, and solid.full_stress for output.",
                ZooWarning,
                stacklevel=4,
            )
        return self._matrix(dict(zip(self.indices, self._flux)), self.mesh.geometric_dimension)

    @cached_property
    def full_stress(self) -> Expr:
        """The 3 × 3 stress, whatever the kinematics."""
        if self.kinematics.name == "3d":
            return self._stress
        return self._matrix(
            dict(zip(FULL, self.body.linearised([self.step.flux[i] for i in FULL]))), 3
        )

    def current(self, name: str) -> Expr:
        """The scalar state or output ``name`` of the step being solved, for use in its form."""
        kinds = self.readings.results
        check_choice("scalar", name, [name for name, kind in kinds.items() if not kind.tensor])
        live = LiveField.of(self.body, [self.values[self.readings.first[name]]])
        live.is_an_amount = name in INCREMENTS
        return live.expression()[0] + kinds[name].start

    def residual(self, v: Expr) -> ufl.Form:
        """The internal virtual work on the test function ``v``, for any kinematics."""
        return fd.dot(self._flux, fd.as_vector(self.virtual(v))) * self.weight * self.dx

    @cached_property
    def _program(self) -> Program:
        return Program.of(self.values)

    def trial(self) -> Array:
        """The readings that ``commit`` would accept now. Raises if any point has not converged."""
        if doubt := self.surroundings.check(self.body):
            self._doubts.warn("cold", doubt)
        new = self.body.run(self._program)
        if self.points.anywhere(not np.isfinite(new[:, : self.readings.finite]).all()):
            raise ConvergenceError(
                "The material update has not converged at some point, or a cell is inverted, so "
                f"nothing was committed. {NOT_CONVERGED}"
            )
        self._nodal = {}
        for name, one in self.filters.items():
            self._nodal[name] = one.at_nodes(new[:, [self.readings.first[name]]])[:, 0]
            new[:, self.readings.first[name]] = one.at_points(self._nodal[name][:, None])[:, 0]
        return new

    def _scalars(self, rows: Array) -> dict[str, Array]:
        starts = {name: kind.start for name, kind in self.readings.results.items() if kind.start}
        own = {name: rows[:, at] for name, at in self.readings.first.items()}
        own |= {name: own[name] + start for name, start in starts.items()}
        return own | self.material.derived(SimpleNamespace(**own))

    def overshoot(self, new: Array) -> tuple[float, str]:
        """How many times its limit a lagging field grows in this step, and which field that is."""
        if not (limits := self.material.lag_limits()):
            return 0.0, ""
        before, after = self._scalars(rows_of(self.state)), self._scalars(new)
        with suppress(AttributeError):  # what follows from nonlocal state alone peaks at the nodes
            old = {name: one.nodal.dat.data_ro for name, one in self.filters.items()}
            before |= self.material.derived(SimpleNamespace(**old))
            after |= self.material.derived(SimpleNamespace(**self._nodal))
        own = [
            (np.max(after[name] - before[name], initial=0) / limits[name], name) for name in limits
        ]
        return max(self.mesh.comm.allgather(max(own)))

    def deviators(self, rows: Array | None = None) -> Array:
        """The stress less its mean, in these readings or as things stand, at each point in use."""
        rows = self.body.run(self._program) if rows is None else rows
        stress = self.readings.read(rows[self.points.used], "stress")
        return stress - np.einsum("nii,jk->njk", stress, np.eye(3) / 3)

    def inputs(self, new: Array) -> dict[Learned, Array]:
        """What each operator was given in the readings ``new``, on this rank."""
        return self.readings.inputs(new if self.points.used.all() else new[self.points.used])

    def check(self, new: Array) -> None:
        """Report all that is doubtful in a ``new`` trial. Nothing changes if it raises."""
        for law, x in self.inputs(new).items():
            law.check_points(np.vstack(self.mesh.comm.allgather(law.outermost(x))))
        self._doubts.check(new, self._scalars(new))
        if self._is_watched:
            measures = self.measures() if self.material.checks_its_tests else {}
            self.watch.add(measures, self.readings.inputs_by_row(new))

    @cached_property
    def _is_watched(self) -> bool:
        laws = self.material.operators.values()
        return self.material.checks_its_tests or any(law.outside != "ignore" for law in laws)

    @cached_property
    def watch(self) -> Watch:
        return Watch(self.material, self.points.volumes(self.weight), self.mesh.comm.allgather)

    @cached_property
    def _measures(self) -> dict[str, Value]:
        return measures_of(self._tracer, self.step)

    def measures(self) -> dict[str, Array]:
        """At each point, the conditions of the step being solved, such as its "rate"."""
        if not self._measures:
            return {}
        return dict(zip(self._measures, self.body.run(Program.of([*self._measures.values()])).T))

    def excursions(self) -> list[Excursion]:
        """Each way in which the run left an envelope: how far, and on what share of the body."""
        return self.watch.excursions() if self._is_watched else []

    def outside(self) -> fd.Function:
        """The share of each cell that has left an envelope. ``write`` puts it in the file."""
        marks = self.watch.marks(len(self.points.used)).astype(float)
        cells = fd.Function(fd.FunctionSpace(self.mesh, "DG", 0), name="outside_the_envelope")
        if len(marks):
            cells.dat.data_wo[:] = marks.reshape(len(cells.dat.data_ro), -1).mean(axis=1)
        return cells

    def _further_fields(self) -> list[fd.Function]:
        return [self.outside()] if self._is_watched else []

    def finish(self) -> list[Excursion]:
        """The ``excursions``, after any warnings that only the end of a run can give."""
        if self._is_watched:
            self.watch.finish()
        return self.excursions()

    @cached_property
    def _taped_readings(self) -> ufl.Form:
        stored = [graph.select(abs(x), -1.0, x, 0.0) for x in self.values]
        return self.points.sampling(self.body.linearised(stored))

    @cached_property
    def _amounts(self) -> list[int]:
        """The columns of the state that add up over the parts of a divided step."""
        return [self.readings.first[n] for n in INCREMENTS if n in self.material.output_kinds()]

    @cached_property
    def _taped_sums(self) -> ufl.Form:
        kept = [self.state[i] if i in self._amounts else 0 for i in range(self.readings.size)]
        return self._taped_readings + self.points.sampling(fd.as_vector(kept))

    def store(self, new: Array) -> None:
        """Commit the result of the last ``trial``."""
        progress = self.body.progress
        adding = self._amounts if progress.within_a_load else []
        if annotate_tape():
            form = self._taped_sums if adding else self._taped_readings
            map_values(self.smoothing, fd.assemble(form), self.state)
        else:
            rows = np.nan_to_num(new)
            rows[:, adding] += rows_of(self.state)[:, adding]
            self.state.dat.data_wo[...] = rows
        progress.revision, progress.restored = progress.revision + 1, False
        for name, one in self.filters.items():
            one.nodal.dat.data_wo[:] = self._nodal[name]
        self.refresh()

    def commit(self) -> None:
        """Accept the step and check the envelopes. On an error, the state stays as it was."""
        self.check(new := self.trial())
        self.store(new)

    def fluxes(self) -> Array:
        """At each point, as things stand."""
        self._live.refresh()
        return rows_of(self._live)

    def force_scale(self) -> float:
        """The size of the nodal forces before they cancel, which sets their rounding error."""
        forces = self.fluxes() * self._areas
        return float(np.sqrt(self.mesh.comm.allreduce(np.vdot(forces, forces))))

    @cached_property
    def _areas(self) -> Array:
        size = self.mesh.geometric_dimension
        thickness = self.points.sample([self.weight]) if is_ufl(self.weight) else 1.0
        return thickness * self.points.volumes()[:, None] ** (1 - 1 / size)
