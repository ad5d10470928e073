"""A kernel at the quadrature points of a mesh, and its results as ordinary UFL.

A result enters a form as  S + D · (z − z̄).  z is what the kernel reads, in UFL; z̄ holds its values
at the points, and S and D are the result and its slopes there. UFL's derivative of that is the
exact tangent, and it is one form for every material. These fields are brought up to date whenever
Firedrake is about to read them.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar
from weakref import ref

import firedrake as fd
import numpy as np
import ufl
from firedrake.assemble import get_assembler
from pyadjoint import stop_annotating
from pyadjoint.block_variable import BlockVariable
from pyop2 import op2
from pyop2.types.access import Access

from feml_zoo.arrays import Array, Expr
from feml_zoo.kernels import graph
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.graph import Node, Value
from feml_zoo.kernels.program import Laws, Program
from feml_zoo.operators.learned import Learner, moving_laws
from feml_zoo.operators.piecewise import Piecewise
from feml_zoo.solids.points import Points


def rows_of(field: fd.Function) -> Array:
    """This rank's values, with one row for each node."""
    return field.dat.data_ro.reshape(-1, field.function_space().value_size)


@dataclass
class Progress:
    """What a solid and the stepper that drives it tell each other."""

    revision: int = 0
    """Counts the commits, and the states that were loaded."""
    restored: bool = False
    """Whether the last of those was a loaded state."""
    within_a_load: bool = False
    """Whether the next commit goes on with a divided step, and so adds to its amounts."""
    clock: Expr = None
    """The time step that was given, even if the material does not read it."""
    conditions: tuple[Expr, ...] = ()
    """The temperature and the eigenstrain, which a divided step ramps."""
    displacement: Expr = None
    """At finite strain."""


class Body:
    """The inputs of a trace on a mesh: "motion" and "fields" in UFL, and "state" at the points.

    state: its first ``len(old)`` columns are the old state. Other columns may follow.
    """

    def __init__(
        self, points: Points, binding: Binding, motion: list[Expr], old: list[Node], width: int
    ) -> None:
        self.points, self.binding, self.old = points, binding, old
        self.motion, self.entries = motion, [*motion, *binding.fields]
        self.seeds = graph.inputs("motion", len(motion)) + graph.inputs(
            "fields", len(binding.fields)
        )
        self.state = points.function(width)
        self.static: dict[str, Array] = binding.given()
        """Groups of inputs that no form depends on. Call ``touch`` after changing one."""
        self.curves: Mapping[Learner, Piecewise] | None = None
        """The cubics of the trainable laws. By default, those that pyadjoint can control."""
        self.sources: dict[Expr, Expr] = {}
        """Fields that stand in for ours, while the tape is replayed."""
        self.kept: tuple[int | None, dict[BlockVariable, Expr]] = None, {}
        """A step of the tape, and the values that it started from."""
        self.version = 0
        self.progress = Progress()

        z = fd.as_vector(self.entries)
        with stop_annotating():
            # Sampling reads copies: the originals may be amid a halo exchange for another form.
            coefficients = ufl.algorithms.extract_coefficients(z)
            self._copies = {f: fd.Function(f.function_space()) for f in coefficients}
            self._sampling = get_assembler(ufl.replace(points.sampling(z), self._copies))
            self._sampled = self._sampling.allocate()
        self._constants = [*ufl.algorithms.analysis.extract_type(z, fd.Constant)]
        self._seen: list[tuple[Expr, object]] = []

    @cached_property
    def controls(self) -> dict[Learner, fd.Function]:
        """The field that holds the cubics of each trainable law."""
        return {law: law.rows_on(self.points.mesh) for law in moving_laws(self.binding).values()}

    @contextmanager
    def reading(self, sources: dict[Expr, Expr]) -> Iterator[None]:
        before, self.sources = self.sources, sources
        try:
            yield
        finally:
            self.sources = before

    def _source(self, field: fd.Function) -> fd.Function:
        return self.sources.get(field, field)

    def touch(self) -> None:
        self._seen = []

    def update(self) -> int:
        """Sample the inputs again if any has changed. Returns a number that changes with them."""
        state, stale = self._source(self.state), False
        for field, copy in self._copies.items():
            for new, old in zip(self._source(field).dat, copy.dat):
                if self.points.anywhere(not np.array_equal(new.data_ro, old.data_ro)):
                    old.data_wo[...], stale = new.data_ro, True
        watched = [state, self.points.mesh.coordinates]
        watched += map(self._source, self.controls.values() if self.curves is None else ())
        seen = [(f, f.dat.dat_version) for f in watched]
        seen += [(c, c.dat.data_ro.tobytes()) for c in self._constants]
        same = len(seen) == len(self._seen) and all(
            a is b and x == y for (a, x), (b, y) in zip(seen, self._seen)
        )
        if self.points.anywhere(stale or not same):
            with stop_annotating():
                self._sampling.assemble(tensor=self._sampled)
            self._seen, self.version = seen, self.version + 1
        return self.version

    def current_curves(self) -> Mapping[Learner, Piecewise]:
        if self.curves is not None:
            return self.curves
        found = {}
        for law, field in self.controls.items():
            rows = np.vstack(self.points.mesh.comm.allgather(rows_of(self._source(field))[:1]))[0]
            found[law] = Piecewise(law.knots, rows.reshape(-1, 4))
        return found

    def laws(self) -> Laws:
        return self.binding.laws(self.current_curves())

    def sampled(self) -> Array:
        """The entries at each point."""
        self.update()
        return self._sampled.dat.data_ro.reshape(-1, len(self.entries))

    def run(self, program: Program, rows: Array | None = None, **more: Array) -> Array:
        """The program at every point, with the inputs as they stand."""
        z = self.sampled()
        given = {"motion": z, "fields": z[:, len(self.motion) :]}
        given |= {"state": rows_of(self._source(self.state))} | self.static | more
        return program(given, self.laws(), rows=rows, used=self.points.used)

    def by_everything(self, values: Sequence[Value]) -> Program:
        """With slopes by the entries, the old state and the trainable laws."""
        return Program.of([], values, self.seeds + self.old, [*moving_laws(self.binding)])

    def linearised(self, values: Sequence[Value]) -> Expr:
        """These results of the kernel, as a UFL vector that follows the inputs."""
        return LiveField.of(self, list(values)).expression()


class _LiveDat(op2.Dat):
    """PyOP2 calls ``global_to_local_begin`` on all ranks, before any loop reads the data."""

    field: "ref[LiveField] | None" = None

    def global_to_local_begin(self, access_mode: Access) -> None:
        if self.field and (field := self.field()) is not None:
            coordinates = field.body.points.mesh.coordinates.dat
            if not coordinates.halo_valid:  # that loop has begun their exchange
                coordinates.global_to_local_end(op2.READ)
            field.refresh()
        super().global_to_local_begin(access_mode)


class LiveField(fd.Function):
    """S at each point, or all of (S, z̄, D). A copy of it is a plain field.

    S is a field of its own so that the tape differentiates forms by S alone. Their derivatives by
    D are never needed, and would take most of the time of compiling an adjoint.
    """

    body: Body
    values: list[Value]
    whole: "LiveField | None" = None
    """Of S, the field that the kernel writes."""
    is_an_amount: bool = False
    """Whether it is an amount of one step, such as the heat."""
    _version: int
    adopt: ClassVar[Callable[["LiveField"], None]]
    """Puts it on the tape. It is set by ``replay``, which each solid imports."""

    @staticmethod
    def of(body: Body, values: list[Value]) -> "LiveField":
        """S, for these results of the kernel."""
        program = Program.of([*values, *body.seeds], values, body.seeds)
        result = LiveField._empty(body, values, len(values))
        result.whole = LiveField._empty(body, values, program.width)
        result.whole._program = program
        return result

    @staticmethod
    def _empty(body: Body, values: list[Value], width: int) -> "LiveField":
        space = body.points.space(width)
        field = LiveField(space, val=(dat := _LiveDat(space.dof_dset, dtype=float)))
        field.body, field.values, field._version = body, values, -1
        dat.field = ref(field)
        return field

    def expression(self) -> Expr:
        count, size, whole = len(self.values), len(self.body.entries), self.whole
        assert whole is not None
        change = fd.as_vector([z - whole[count + j] for j, z in enumerate(self.body.entries)])
        slopes = [[whole[count + size * (i + 1) + j] for j in range(size)] for i in range(count)]
        return self + fd.dot(fd.as_matrix(slopes), change)

    def refresh(self) -> None:
        version, whole = self.body.update(), self if self.whole is None else self.whole
        if version != whole._version:
            self.body.run(whole._program, whole.dat.data_wo)
            whole._version = version
        if version != self._version:
            own = self.dat.data_wo.reshape(-1, len(self.values))
            own[...], self._version = rows_of(whole)[:, : len(self.values)], version

    def copy(self, deepcopy: bool = False) -> fd.Function:
        return fd.Function(self.function_space())

    # pyadjoint's hooks. The values are never stored: they are worked out again when needed.

    def _ad_create_checkpoint(self) -> None:
        return None

    def _ad_will_add_as_dependency(self) -> None:
        self.adopt()
