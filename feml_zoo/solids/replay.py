"""A kernel on pyadjoint's tape.

A form holds the kernel's result to first order in all that UFL can see. What it cannot see is here:
the old state and the trainable laws, the second derivative, and that the result must follow the
unknown when a solve is replayed. Firedrake does not tape Constants, so their values are kept too.
"""

import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from types import FrameType
from typing import TYPE_CHECKING

import firedrake as fd
import numpy as np
import ufl
from firedrake.adjoint_utils.blocks import (
    GenericSolveBlock,
    NonlinearVariationalSolveBlock,
    SolveVarFormBlock,
)
from pyadjoint import Block, get_working_tape, stop_annotating
from pyadjoint.block_variable import BlockVariable
from scipy import sparse
from ufl.algorithms.analysis import extract_type

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import ZooError
from feml_zoo.kernels import graph
from feml_zoo.kernels.calculus import Forward
from feml_zoo.kernels.program import Program
from feml_zoo.operators.learned import moving_laws
from feml_zoo.solids.body import LiveField, rows_of
from feml_zoo.solids.taping import like

_FORWARD_ONLY = {"pre_apply_bcs", "J", "Jp", "pre_function_callback", "post_function_callback"}
_FORWARD_ONLY |= {"pre_jacobian_callback", "post_jacobian_callback", "options_prefix"}


class NoHessianError(ZooError, NotImplementedError):
    """A second derivative that would not be exact."""


def adopt(field: LiveField) -> None:
    """Called as a block of Firedrake's takes the field as a dependency, for which pyadjoint has
    no hook that names the block. It is found among the callers."""
    frame: FrameType | None = sys._getframe(1)
    while frame and frame.f_code.co_name != "add_dependency":
        frame = frame.f_back
    if frame is None:
        raise ZooError("This release of pyadjoint cannot tape a solid. Use the one in setup/.")
    reader = frame.f_locals["self"]
    if not isinstance(reader, _Reader):
        reader.__class__ = _reader_class(reader.__class__)
        reader.note_constants()
    if any(kernel.field.whole is field for kernel in reader.kernels):
        return
    source = _KernelBlock(field, reader)
    reader.kernels.append(source)
    get_working_tape().add_block(source)
    source.add_output(field.create_block_variable())


@cache
def _reader_class(plain: type) -> type:
    if plain in (NonlinearVariationalSolveBlock, SolveVarFormBlock):
        return type("SolidSolveBlock", (_Solve, SolveVarFormBlock), {})
    return type(plain.__name__, (_Reader, plain), {})


LiveField.adopt = adopt

if TYPE_CHECKING:
    from pyadjoint import Block as Mixin
else:
    Mixin = object  # the block that it is mixed into comes later among the bases


class _Reader(Mixin):
    """Mixed into a block that reads kernels, so that it finds them as they were."""

    def note_constants(self) -> None:
        forms = [getattr(self, name, None) for name in ("lhs", "rhs", "form")]
        found = [extract_type(f, fd.Constant) for f in forms if isinstance(f, ufl.Form)]
        self.constants = {c: c.dat.data_ro.copy() for group in found for c in group}
        self.kernels: list[_KernelBlock] = []
        self.timestep = get_working_tape().latest_timestep

    def _inputs(self) -> list[BlockVariable]:
        blocks: list[Block] = [self, *self.kernels]
        variables = [v for block in blocks for v in block.get_dependencies()]
        return [
            v
            for v in variables
            if isinstance(v.output, fd.Function) and not isinstance(v.output, LiveField)
        ]

    def _keep_inputs(self) -> None:
        """A checkpointing schedule drops what a step took from the one before, although a
        nonlinear step needs that for its adjoint. So that of the latest step is kept here."""
        body = self.kernels[0].body
        if body.kept[0] != self.timestep:
            body.kept = self.timestep, {}
        body.kept[1].update({v: v.checkpoint for v in self._inputs()})

    @contextmanager
    def _inputs_restored(self) -> Iterator[None]:
        step, kept = self.kernels[0].body.kept
        lost = [
            v for v in self._inputs() if v.checkpoint is None and v is not v.output.block_variable
        ]
        if any(step != self.timestep or kept.get(v) is None for v in lost):
            raise ZooError(
                "This checkpointing schedule has dropped a value that a solid's step needs. "
                "Use Revolve, or no schedule."
            )
        with ExitStack() as stack:
            for variable in lost:
                variable.checkpoint = kept[variable]
                stack.callback(setattr, variable, "checkpoint", None)
            yield

    @contextmanager
    def as_recorded(self, unknown: fd.Function | None = None) -> Iterator[None]:
        variables = self._inputs()
        if isinstance(self, GenericSolveBlock) and not self.linear and unknown is None:
            variables += self.get_outputs()
        with self._inputs_restored(), ExitStack() as stack:
            sources = {variable.output: variable.saved_output for variable in variables}
            sources |= {} if unknown is None else {self.func: unknown}
            for constant, value in self.constants.items():
                stack.callback(np.copyto, constant.dat.data, constant.dat.data_ro.copy())
                constant.dat.data[...] = value
            for kernel in self.kernels:
                stack.enter_context(kernel.field.body.reading(sources))
            yield

    def recompute(self, *args: object, **options: object) -> None:
        self._keep_inputs()
        with self.as_recorded():
            super().recompute(*args, **options)  # type: ignore[misc]

    def evaluate_adj(self, markings: bool = False) -> None:
        for kernel in self.kernels:  # a Hessian needs its adjoint, even from a virgin state
            kernel.get_outputs()[0].is_control_dependent = True
        with self.as_recorded():
            super().evaluate_adj(markings)  # type: ignore[misc]

    def evaluate_tlm(self, markings: bool = False) -> None:
        with self.as_recorded():
            super().evaluate_tlm(markings)  # type: ignore[misc]

    def evaluate_hessian(self, markings: bool = False) -> None:
        with self.as_recorded(), stop_annotating():
            for kernel in self.kernels:
                kernel.add_curvature()
            super().evaluate_hessian(markings)  # type: ignore[misc]


class _Solve(_Reader):
    """It keeps its boundary values, and solves its adjoint with options of its own.

    Firedrake's block for a solver replays with the latest boundary values, and with
    ``pre_apply_bcs=False`` its adjoint is wrong.
    """

    adj_kwargs: dict[str, Expr]
    forward_kwargs: dict[str, Expr]

    def _init_solver_parameters(self, args: object, kwargs: dict[str, Expr]) -> None:
        super()._init_solver_parameters(args, kwargs)  # type: ignore[misc]
        given = kwargs.get("solver_parameters") or {}
        linear = {key: x for key, x in given.items() if not key.startswith("snes_")}
        self.adj_kwargs = {k: x for k, x in self.adj_kwargs.items() if k not in _FORWARD_ONLY}
        if linear:
            self.adj_kwargs["solver_parameters"] = linear | {"ksp_rtol": 1e-10}
        else:
            self.adj_kwargs.pop("solver_parameters", None)
        self.forward_kwargs = {k: x for k, x in self.forward_kwargs.items() if k not in ("J", "Jp")}
        self.conditions = []
        """Each condition, and the variable of its value if that is on the tape."""
        for bc in (v.output for v in self.get_dependencies()):
            if not isinstance(bc, fd.DirichletBC):
                continue
            taped = [v for v in bc.block.get_dependencies() if isinstance(v.output, fd.Function)]
            if not taped:
                with stop_annotating():
                    value = fd.Function(bc.function_space())
                    if bc.function_arg != 0:
                        value.interpolate(bc.function_arg)
                    bc = bc.reconstruct(g=value)
            self.conditions.append((bc, taped))

    def _recover_bcs(self) -> list[fd.DirichletBC]:
        return [
            bc.reconstruct(g=taped[0].saved_output) if taped else bc
            for bc, taped in self.conditions
        ]

    def _forward_solve(
        self, lhs: Expr, rhs: Expr, unknown: fd.Function, bcs: Sequence[fd.DirichletBC]
    ) -> fd.Function:
        """From the recorded solution if it is still there, or else from the step before."""
        given = self.forward_kwargs.get("solver_parameters") or {}
        recorded, start = self.get_outputs()[0].checkpoint, unknown.copy(deepcopy=True)
        attempts = [(start, "bt"), (start, "basic")]
        if isinstance(recorded, fd.Function):
            attempts.insert(0, (recorded, "basic"))
        with self.as_recorded(None if self.linear else unknown):
            for tried, (guess, search) in enumerate(attempts, 1):
                unknown.assign(guess)
                parameters = given | {"snes_linesearch_type": search}
                options = {"solver_parameters": parameters, "pre_apply_bcs": False}
                try:
                    fd.solve(lhs == rhs, unknown, bcs, **self.forward_kwargs | options)
                    break
                except fd.ConvergenceError:
                    if tried == len(attempts):
                        raise
        return unknown


class _KernelBlock(Block):
    """From the old state and the trainable laws to the result S, at a fixed z."""

    def __init__(self, field: LiveField, reader: _Reader) -> None:
        super().__init__()
        self.field, self.body, self.reader = field, field.body, reader
        self.laws = list(self.body.controls) if self.body.curves is None else []
        for dependency in (self.body.state, *(self.body.controls[law] for law in self.laws)):
            self.add_dependency(dependency)

    def recompute(self, *args: object, **options: object) -> None:
        """The field follows its inputs by itself."""

    def _slopes(self) -> tuple[Array, list[tuple[int, sparse.csr_array]]]:
        """By the old state and then the sites; and for each site, its dependency and its basis."""
        program, curves = self.body.by_everything(self.field.values), self.body.current_curves()
        _, at, slopes = program.split(self.body.run(program))
        laws = [moving_laws(self.body.binding)[table] for table, _ in program.sites]
        sites = [
            (1 + self.laws.index(law), curves[law].basis_at(x, order))
            for law, (_, order), x in zip(laws, program.sites, at.T)
            if law in self.laws
        ]
        return slopes[:, :, len(self.body.seeds) :], sites

    def _pulled(self, adjoint: fd.Cofunction) -> list[fd.Cofunction]:
        with self.reader.as_recorded():
            slopes, sites = self._slopes()
        pulls = np.einsum("po,poi->pi", rows_of(adjoint)[:, : slopes.shape[1]], slopes)
        fields = [variable.output for variable in self.get_dependencies()]
        results = [np.zeros_like(rows_of(field)) for field in fields]
        count = len(self.body.old)
        results[0][:, :count] = pulls[:, :count]
        for (index, basis), pull in zip(sites, pulls[:, count:].T):
            results[index][:1] += pull @ basis  # the gradient of a law is the sum over the cells
        return [like(field, values, dual=True) for field, values in zip(fields, results)]

    def prepare_evaluate_adj(
        self, inputs: Sequence[Expr], adjoints: Sequence[Expr], *unused: object
    ) -> list[fd.Cofunction]:
        return self._pulled(adjoints[0])

    def prepare_evaluate_hessian(
        self, inputs: Sequence[Expr], hessians: Sequence[Expr], *unused: object
    ) -> list[fd.Cofunction]:
        return self._pulled(hessians[0])

    def evaluate_adj_component(self, *given: Expr) -> fd.Cofunction:
        return given[4][given[3]]

    def evaluate_hessian_component(self, *given: Expr) -> fd.Cofunction:
        return given[6][given[4]]

    def evaluate_tlm_component(
        self, inputs: Sequence[Expr], tangents: Sequence[Expr], *unused: object
    ) -> fd.Function:
        with self.reader.as_recorded():
            slopes, sites = self._slopes()
        changes, count = np.zeros(slopes.shape[::2]), len(self.body.old)
        if tangents[0] is not None:
            changes[:, :count] = rows_of(tangents[0])[:, :count]
        for column, (index, basis) in enumerate(sites, count):
            if tangents[index] is not None and len(changes):
                changes[:, column] = basis @ rows_of(tangents[index])[0]
        values = np.zeros((len(changes), self.field.function_space().value_size))
        values[:, : slopes.shape[1]] = np.einsum("poi,pi->po", slopes, changes)
        return like(self.field, values)

    def add_curvature(self) -> None:
        """Add the adjoint of S times the kernel's second derivative, which the form lacks."""
        body, (state, *laws) = self.body, self.get_dependencies()
        if (adjoint := self.get_outputs()[0].adj_value) is None:
            return
        variables = {v.output: v for v in self.reader.get_dependencies()}
        if isinstance(self.reader, GenericSolveBlock) and not self.reader.linear:
            variables[self.reader.func] = self.reader.get_outputs()[0]
        z = fd.as_vector(body.entries)
        moved = [variables[f] for f in ufl.algorithms.extract_coefficients(z)]
        moved = [v for v in moved if v.tlm_value is not None]
        others = [*laws, variables.get(body.points.mesh)]
        if any(v is not None and v.tlm_value is not None for v in others) or any(
            n.op == "frozen" for n in graph.in_order(self.field.values)
        ):
            raise NoHessianError(
                "A solid has no exact Hessian by a Trainable's weights or by the shape of its "
                "mesh, nor with terms in the principal stretches. Take differences of gradients."
            )
        z = ufl.replace(
            z, {v.output: v.saved_output for v in variables.values() if v.output in body.sources}
        )
        size, seeds = len(body.seeds), body.seeds + body.old
        change = np.zeros((len(body.points.used), len(seeds)))
        for v in moved:
            form = fd.derivative(body.points.sampling(z), v.saved_output, v.tlm_value)
            change[:, :size] += rows_of(fd.assemble(form))
        if state.tlm_value is not None:
            change[:, size:] = rows_of(state.tlm_value)[:, : len(body.old)]
        along = Forward(dict(zip(seeds, graph.inputs("change", len(seeds)))))(self.field.values)
        weights = graph.inputs("adjoint", len(along))
        program = Program.of([], [sum(w * x for w, x in zip(weights, along))], seeds)
        bend = body.run(program, change=change, adjoint=rows_of(adjoint))
        by_state = np.zeros_like(rows_of(body.state))
        by_state[:, : len(body.old)] = bend[:, size:]
        state.add_hessian_output(like(body.state, by_state, dual=True))
        work = fd.dot(like(body.points.function(size), bend[:, :size]), z) * body.points.per_point
        for v in moved:
            v.add_hessian_output(fd.assemble(fd.derivative(work * body.points.dx, v.saved_output)))
