"""Operations on degrees of freedom that pyadjoint can differentiate."""

from collections.abc import Callable
from typing import Any

import firedrake as fd
from pyadjoint import Block, annotate_tape, get_working_tape

from feml_zoo.operators.scalars import Array

Pointwise = Callable[[Array], tuple[Array, Any]]
"""From values to (new values, their slopes)."""


def _like(model: Any, values: Array, dual: bool = False) -> Any:
    space = model.function_space().dual() if dual else model.function_space()
    result = fd.Function(space)
    result.dat.data_wo[...] = values
    return result


class _PointwiseBlock(Block):
    def __init__(self, function: Pointwise, source: Any, target: Any) -> None:
        super().__init__()
        self.function, self.source, self.target = function, source, target
        self.add_dependency(source)

    def recompute_component(self, inputs: Any, *unused: Any) -> Any:
        return _like(self.target, self.function(inputs[0].dat.data_ro)[0])

    def evaluate_adj_component(self, inputs: Any, adjoints: Any, *unused: Any) -> Any:
        slope = self.function(inputs[0].dat.data_ro)[1]
        return _like(self.source, slope * adjoints[0].dat.data_ro, dual=True)

    def evaluate_tlm_component(self, inputs: Any, tangents: Any, *unused: Any) -> Any:
        slope = self.function(inputs[0].dat.data_ro)[1]
        return _like(self.target, slope * tangents[0].dat.data_ro)


def map_values(function: Pointwise, source: Any, target: Any) -> Any:
    """Fill ``target`` with a function of each degree of freedom of ``source``."""
    block = _PointwiseBlock(function, source, target) if annotate_tape() else None
    target.dat.data_wo[...] = function(source.dat.data_ro)[0]
    if block is not None:
        get_working_tape().add_block(block)
        block.add_output(target.create_block_variable())
    return target


def copy_values(source: Any, target: Any) -> Any:
    """Copy degrees of freedom, from an assembled form too."""
    return map_values(lambda values: (values, 1.0), source, target)
