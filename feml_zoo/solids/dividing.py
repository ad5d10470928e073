"""What changes when a step is divided: time is shared out, and the conditions are ramped."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

import firedrake as fd
import numpy as np
import ufl

from feml_zoo.arrays import Array, Expr
from feml_zoo.errors import InputError


def _copy(given: Expr) -> fd.Function | Array:
    """Of a Function or a Constant. That of a Function is on the tape."""
    return given.copy(deepcopy=True) if isinstance(given, fd.Function) else given.dat.data_ro.copy()


def _assign(given: Expr, value: Expr) -> None:
    given.assign(value if isinstance(given, fd.Function) else np.reshape(value, given.ufl_shape))


@contextmanager
def sharing_time(clocks: Sequence[Expr], share: float) -> Iterator[None]:
    """Within it, each time step is this share of itself."""
    clocks = clocks if share < 1 else []
    if not all(hasattr(dt, "assign") for dt in clocks):
        raise InputError("To divide a step, the stepper must set dt. Give it as a Constant.")
    wholes = [_copy(dt) for dt in clocks]
    try:
        for dt, whole in zip(clocks, wholes):
            _assign(dt, share * whole)
        yield
    finally:
        for dt, whole in zip(clocks, wholes):
            _assign(dt, whole)


class Ramps:
    """The Functions and Constants in the ``conditions``, which the user may set between loads."""

    def __init__(self, conditions: Iterable[Expr], except_for: Sequence[Expr]) -> None:
        kinds = (fd.Function, fd.Constant)
        found = {
            id(x): x
            for condition in conditions
            for x in ufl.corealg.traversal.traverse_unique_terminals(condition)
            if isinstance(x, kinds) and not any(_share_data(x, other) for other in except_for)
        }
        self._given = list(found.values())
        self._starts: list[Expr] = []

    def remember(self) -> None:
        """The next load starts from the conditions as they now are."""
        self._starts = [_copy(x) for x in self._given]

    def forget(self) -> None:
        self._starts = []

    @contextmanager
    def at(self, reached: float) -> Iterator[None]:
        """Within it, each has gone this share of the way from the last load to its new value."""
        ramps = [(x, a, _copy(x)) for x, a in zip(self._given, self._starts) if reached < 1]
        try:
            for given, start, end in ramps:
                _assign(given, start + reached * (end - start))
            yield
        finally:
            for given, _, end in ramps:
                _assign(given, end)


def _share_data(one: Expr, other: Expr) -> bool:
    if not (isinstance(one, fd.Function) and isinstance(other, fd.Function)):
        return one is other
    return any(a is b for a in one.dat for b in other.dat)
