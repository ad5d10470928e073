"""Dirichlet conditions that are evaluated once for each load.

Firedrake interpolates a condition's value again for every residual, which on a small mesh takes
longer than all else together.
"""

from collections.abc import Iterable

import firedrake as fd
import numpy as np
import ufl

from feml_zoo.arrays import Array


def held_by(bcs: Iterable[fd.DirichletBC], space: fd.FunctionSpace) -> fd.Function:
    """1 at each degree of freedom that a condition prescribes, and 0 elsewhere."""
    marks = fd.Function(space)
    for bc in bcs:
        bc.set(marks, 1)
    return marks


class HeldCondition(fd.DirichletBC):
    """A copy that Firedrake makes of it, for a block or a coarser mesh, is a plain condition."""

    source: fd.DirichletBC | None = None
    values: list[Array | float]

    @staticmethod
    def of(bc: fd.bcs.BCBase, u: fd.Function) -> fd.bcs.BCBase:
        """``bc`` itself, if it is of another kind or follows the unknown."""
        if type(bc) is not fd.DirichletBC:
            return bc
        given = bc._original_arg
        if isinstance(given, ufl.classes.Expr) and u in ufl.algorithms.extract_coefficients(given):
            return bc
        held = HeldCondition(bc.function_space(), 0, bc.sub_domain)
        held.source, held.work = bc, held_by([bc], u.function_space())
        held.rows = [np.flatnonzero(part.data_ro) for part in held.work.dat]
        return held

    def refresh(self) -> None:
        assert self.source is not None
        given = self.source._original_arg
        updates = hasattr(self.source, "_function_arg_update")
        if type(given) is fd.Constant and not given.ufl_shape and updates:
            self.values = [float(given)] * len(self.rows)
        elif not updates and isinstance(self.source.function_arg, ufl.classes.Zero):
            self.values = [0.0] * len(self.rows)
        else:
            self.source.apply(self.work)
            self.values = [part.data_ro.flat[i] for part, i in zip(self.work.dat, self.rows)]

    def apply(self, r: fd.Function, u: fd.Function | None = None) -> None:
        if self.source is None:
            return super().apply(r, u=u)
        for k, (part, i, value) in enumerate(zip(r.dat, self.rows, self.values, strict=True)):
            part.data.flat[i] = value if u is None else u.dat[k].data_ro.flat[i] - value
        return None
