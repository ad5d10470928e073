"""The Firedrake problem of an experiment, and the linear maps that its derivatives need."""

from collections.abc import Callable, Mapping
from typing import Protocol

import firedrake as fd
import numpy as np
import ufl
from firedrake.assemble import get_assembler
from scipy import sparse

from feml_zoo.arrays import Array, Expr
from feml_zoo.experiments.vectors import gathered, own_part, own_rows, summed, whole_vector
from feml_zoo.kernels.graph import Value
from feml_zoo.operators.learned import Learned, Learner
from feml_zoo.solids.conditions import held_by
from feml_zoo.solids.filters import Smoothing
from feml_zoo.solids.matrices import Factorised, point_matrix
from feml_zoo.solids.stepping import Stepped


class Medium(Stepped, Protocol):
    """A solid, or a conductor: ∫ flux · virtual(v) dx, with the state at the front of
    ``values``."""

    flux: list[Value]
    values: list[Value]
    weight: Expr
    smoothing: Smoothing

    def motion(self, u: Expr) -> list[Expr]: ...
    def virtual(self, v: Expr) -> list[Expr]: ...
    def residual(self, v: Expr) -> Expr: ...
    def fluxes(self) -> Array: ...
    def inputs(self, new: Array) -> dict[Learned, Array]: ...


class Problem:
    """medium.residual(v) + rest(v) = 0.

    constants: for each trainable constant in ``rest``, the Constant that stands for it there.
    """

    def __init__(
        self,
        medium: Medium,
        u: fd.Function,
        bcs: list[fd.DirichletBC],
        rest: Callable[[Expr], Expr] | None = None,
        constants: Mapping[Learner, fd.Constant] | None = None,
    ) -> None:
        self.medium, self.u, self.bcs, self.space = medium, u, bcs, u.function_space()
        self.comm, points = self.space.comm, medium.body.points
        trial, test = fd.TrialFunction(self.space), fd.TestFunction(self.space)
        self.F = medium.residual(test) + (rest(test) if rest else 0)
        changes = [ufl.derivative(x, u, trial) for x in medium.motion(u)]
        self._changes = [ufl.algorithms.expand_derivatives(change) for change in changes]
        self._is_linear = u not in ufl.algorithms.extract_coefficients(fd.as_vector(self._changes))
        self.strains, self.fluxes = len(changes), len(medium.flux)
        self._at_rest = own_rows(point_matrix(points, self._changes))
        self.volumes = points.volumes(medium.weight)
        rows = own_rows(point_matrix(points, medium.virtual(trial)))
        self.to_force = rows.multiply(np.repeat(self.volumes, self.fluxes)[:, None]).T.tocsr()
        self.fixed = whole_vector(held_by(bcs, self.space)) != 0
        self.constants = dict(constants or {})
        self._by_constants = {
            law: fd.derivative(rest(test), c, fd.as_ufl(1.0))  # type: ignore[misc]
            for law, c in self.constants.items()
        }
        self._assembler = get_assembler(fd.derivative(self.F, u), bcs=bcs)
        self._matrix = self._assembler.allocate()
        self._factors = Factorised(self._matrix)

    @property
    def to_strain(self) -> sparse.csr_array:
        """The slopes of all that the kernel reads, by the unknown as it now stands."""
        if self._is_linear:
            return self._at_rest
        return own_rows(point_matrix(self.medium.body.points, self._changes))

    def set(self, whole: Array) -> None:
        self.u.dat.data_wo[...] = own_part(self.u, whole).reshape(self.u.dat.data_ro.shape)

    def forces(self, flux: Array) -> Array:
        """The nodal forces of fluxes of shape (points, fluxes, n)."""
        return summed(self.comm, self.to_force @ flux.reshape(-1, flux.shape[-1]))

    def by_constants(self) -> dict[Learner, Array]:
        """The change of the residual with each trainable constant."""
        return {law: whole_vector(fd.assemble(form)) for law, form in self._by_constants.items()}

    def solve_tangent(self, right: Array, transpose: bool = False) -> Array:
        """Solve with the tangent as things stand, and with no motion where it is prescribed."""
        self._assembler.assemble(tensor=self._matrix)
        own = own_part(self.u, np.where(self.fixed[:, None], 0.0, right))
        return gathered(self.comm, self._factors.solve(own, transpose))
