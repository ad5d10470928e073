"""Operations on degrees of freedom that pyadjoint can differentiate."""

from collections.abc import Callable, Sequence

import firedrake as fd
from pyadjoint import Block, annotate_tape, get_working_tape
from pyadjoint.block_variable import BlockVariable

from feml_zoo.arrays import Array, Expr

Map = Callable[[Array], Array]


def like(model: fd.Function, values: Array, dual: bool = False) -> fd.Function:
    space = model.function_space().dual() if dual else model.function_space()
    result = fd.Function(space)
    result.dat.data_wo[...] = values.reshape(result.dat.data_ro.shape)
    return result


class Operation:
    """A map of one field's values to another's. As it stands, a copy."""

    def __call__(self, x: Array) -> Array:
        return x

    def push(self, x: Array, change: Array) -> Array:
        return self(change)

    def pull(self, x: Array, adjoint: Array) -> Array:
        return adjoint

    def bend(self, x: Array, change: Array, adjoint: Array) -> Array:
        """The change of ``pull`` with x."""
        return 0 * x


class _OperationBlock(Block):
    def __init__(self, operation: Operation, source: fd.Function, target: fd.Function) -> None:
        super().__init__()
        self.operation, self.source, self.target = operation, source, target
        self.add_dependency(source)

    def recompute_component(self, inputs: Sequence[Expr], *unused: object) -> fd.Function:
        return like(self.target, self.operation(inputs[0].dat.data_ro))

    def evaluate_adj_component(
        self, inputs: Sequence[Expr], adjoints: Sequence[Expr], *unused: object
    ) -> fd.Function:
        pulled = self.operation.pull(inputs[0].dat.data_ro, adjoints[0].dat.data_ro)
        return like(self.source, pulled, dual=True)

    def evaluate_tlm_component(
        self, inputs: Sequence[Expr], tangents: Sequence[Expr], *unused: object
    ) -> fd.Function:
        return like(
            self.target, self.operation.push(inputs[0].dat.data_ro, tangents[0].dat.data_ro)
        )

    def evaluate_hessian_component(
        self,
        inputs: Sequence[Expr],
        hessians: Sequence[Expr],
        adjoints: Sequence[Expr],
        variable: BlockVariable,
        *unused: object,
    ) -> fd.Function:
        x = inputs[0].dat.data_ro
        pulled = self.operation.pull(x, hessians[0].dat.data_ro)
        if variable.tlm_value is not None and adjoints[0] is not None:
            change, adjoint = variable.tlm_value.dat.data_ro, adjoints[0].dat.data_ro
            pulled = pulled + self.operation.bend(x, change, adjoint)
        return like(self.source, pulled, dual=True)


def map_values(operation: Operation, source: fd.Function, target: fd.Function) -> fd.Function:
    """Fill ``target`` from the degrees of freedom of ``source``, which may be an assembled form."""
    block = _OperationBlock(operation, source, target) if annotate_tape() else None
    target.dat.data_wo[...] = operation(source.dat.data_ro)
    if block is not None:
        get_working_tape().add_block(block)
        block.add_output(target.create_block_variable())
    return target


def copy_values(source: fd.Function, target: fd.Function) -> fd.Function:
    return map_values(Operation(), source, target)
