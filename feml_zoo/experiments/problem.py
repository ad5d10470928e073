"""A Firedrake solve whose material is evaluated at the quadrature points, in NumPy.

A law changes at every iteration of training. So here the forms hold only the flux and the tangent
as fields, and are compiled once for every law. The constitutive update is the one that UFL gets.
"""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.assemble import get_assembler

from feml_zoo.errors import ConvergenceError
from feml_zoo.experiments.experiment import Curves
from feml_zoo.experiments.linear import (
    Factorised,
    gathered,
    own_part,
    point_matrix,
    summed,
    whole_vector,
)
from feml_zoo.materials.point import LOCAL_TOLERANCE
from feml_zoo.operators.piecewise import Piecewise
from feml_zoo.operators.scalars import Array, Dual, Scalar, plain
from feml_zoo.solids.points import Points
from feml_zoo.solids.solvers import LINE_SEARCHES, solver_preset

_CHUNK = 4096  # points whose derivatives fit in cache


@dataclass(frozen=True)
class PointResult:
    flux: list[Scalar]
    state: list[Scalar]
    inputs: dict[Any, Scalar]
    """Where each law was evaluated, and NaN at points that do not use it."""
    error: Scalar = 0.0


PointUpdate = Callable[[list[Scalar], list[Scalar], dict[Any, Any], float, slice], PointResult]
"""(strain, old state, the stand-in of each trainable law, load step, which points)."""


@dataclass(frozen=True)
class _StandIn:
    """A law's cubics, whose value may be perturbed along one direction of the dual numbers."""

    curve: Piecewise
    direction: int | None

    def evaluate(self, x: Array) -> tuple[Array, Array]:
        return self.curve.evaluate(x)

    def on_dual(self, x: Dual) -> Dual:
        value, rate = self.curve.evaluate(x.value)
        slope = x.slope * rate
        if self.direction is not None and np.ndim(slope) == 2:
            slope[self.direction] += 1
        return Dual(value, slope)


@dataclass(frozen=True)
class Linearisation:
    values: Array
    """(flux and new state, points)."""
    slopes: Array
    """(points, flux and new state, strain and old state and laws); or only flux by strain."""
    inputs: dict[Any, Array]
    error: float


class PointProblem:
    """∫ flux(strain(u), state) · virtual(v) dx = load × force(v).

    ``strain`` and ``virtual`` map a field to a list of UFL expressions that are linear in it.
    """

    def __init__(
        self,
        space: Any,
        points: Points,
        weight: Any,
        strain: Callable[[Any], list[Any]],
        virtual: Callable[[Any], list[Any]],
        update: PointUpdate,
        bcs: list[Any],
        force: Any = None,
    ) -> None:
        self.space, self.comm, self.update, self.bcs = space, space.comm, update, bcs
        trial, test = fd.TrialFunction(space), fd.TestFunction(space)
        self.strains, self.fluxes = len(strain(trial)), len(virtual(trial))
        self.to_strain = point_matrix(points, strain(trial))
        self.volumes = fd.assemble(fd.TestFunction(points.scalars) * weight * points.dx).dat.data_ro
        same = self.strains == self.fluxes
        rows = self.to_strain if same else point_matrix(points, virtual(trial))
        self.to_force = rows.multiply(np.repeat(self.volumes, self.fluxes)[:, None]).T.tocsr()

        self.u = fd.Function(space)
        self._flux = points.function(self.fluxes)
        self._tangent = points.function(self.fluxes, self.strains)
        work, measure = fd.as_vector(virtual(test)) * weight, points.dx
        residual = fd.dot(self._flux, work) * measure
        self._form = fd.dot(work, fd.dot(self._tangent, fd.as_vector(strain(trial)))) * measure
        self._solver = fd.NonlinearVariationalSolver(
            fd.NonlinearVariationalProblem(
                residual if force is None else residual - force, self.u, bcs, J=self._form
            ),
            solver_parameters=solver_preset("direct", space) | {"snes_rtol": 1e-10},
            pre_function_callback=self._at_iterate,
        )
        marks = fd.Function(space)
        for bc in bcs:
            bc.set(marks, 1)
        self.fixed = whole_vector(marks) != 0
        self._assembler = get_assembler(self._form, bcs=bcs)
        self._matrix = self._assembler.allocate()
        self._factors: Factorised | None = None

    def linearise(
        self, u: Array, state: Array, curves: Curves, step: float, full: bool
    ) -> Linearisation:
        """The update at every point with its derivatives; unless ``full``, by the strain only."""
        strain, count = (self.to_strain @ u).reshape(-1, self.strains).T.copy(), state.shape[1]
        known = self.strains + len(state)
        seeds = np.eye(known + len(curves) if full else self.strains)[:, :, None]
        laws = {
            law: _StandIn(curve, known + i if full else None)
            for i, (law, curve) in enumerate(curves.items())
        }
        values = np.empty((self.fluxes + len(state), count))
        slopes = np.zeros((count, len(values) if full else self.fluxes, len(seeds)))
        inputs: dict[Any, Array] = {}
        error = np.zeros(count)
        for start in range(0, max(count, 1), _CHUNK):
            part = slice(start, start + _CHUNK)
            given = [*strain[:, part], *state[:, part]]
            given[: len(seeds)] = [Dual(value, seed) for value, seed in zip(given, seeds)]
            with np.errstate(all="ignore"):
                new = self.update(given[: self.strains], given[self.strains :], laws, step, part)
            for i, output in enumerate([*new.flux, *new.state]):
                values[i, part] = plain(output)
                if isinstance(output, Dual) and i < slopes.shape[1]:
                    slopes[part, i] = output.slope.T
            for law, x in new.inputs.items():
                inputs.setdefault(law, np.empty(count))[part] = plain(x)
            error[part] = new.error
        return Linearisation(values, slopes, inputs, float(error.max(initial=0)))

    def _at_iterate(self, iterate: Any) -> None:
        u, (state, curves, step) = gathered(self.comm, iterate.array_r), self._step
        self._last = self.linearise(u, state, curves, step, full=False)
        self._flux.dat.data_wo[...] = self._last.values[: self.fluxes].T
        self._tangent.dat.data_wo[...] = self._last.slopes

    def solve(
        self, guess: Array, state: Array, curves: Curves, step: float, force_scale: float
    ) -> tuple[Array, Linearisation]:
        """Firedrake's Newton solve of one step, to 1e-10 of ``force_scale`` or of its start."""
        self._step = state, curves, step
        self._solver.snes.setTolerances(atol=1e-10 * force_scale + 1e-50)
        for search in LINE_SEARCHES:
            self.u.dat.data_wo[...] = own_part(self.u, guess)
            self._solver.snes.getLineSearch().setType(search)
            with suppress(fd.ConvergenceError):
                self._solver.solve()
                break
        else:
            raise ConvergenceError("Newton's method did not converge.")
        if not all(error <= LOCAL_TOLERANCE for error in self.comm.allgather(self._last.error)):
            raise ConvergenceError("The material update did not converge.")
        return whole_vector(self.u), self._last

    def predict(self, u: Array, state: Array, curves: Curves, step: float) -> Array:
        """Spread the prescribed motion through the body, along the tangent at ``u``."""
        self.u.dat.data_wo[...] = own_part(self.u, u)
        for bc in self.bcs:
            bc.apply(self.u)
        jump = whole_vector(self.u) - u
        if not jump.any():
            return u
        at = self.linearise(u, state, curves, step, full=False)
        flux = at.slopes @ (self.to_strain @ jump).reshape(-1, self.strains, 1)
        return u + jump + self.solve_tangent(at, -self.forces(flux))[:, 0]

    def forces(self, flux: Array) -> Array:
        """The nodal forces of fluxes of shape (points, fluxes, n)."""
        return summed(self.comm, self.to_force @ flux.reshape(-1, flux.shape[-1]))

    def solve_tangent(self, at: Linearisation, right: Array, transpose: bool = False) -> Array:
        """Solve with the tangent of a converged step, and with no motion where it is prescribed."""
        self._tangent.dat.data_wo[...] = at.slopes[:, : self.fluxes, : self.strains]
        self._assembler.assemble(tensor=self._matrix)
        self._factors = self._factors or Factorised(self._matrix, self.space)
        return self._factors.solve(np.where(self.fixed[:, None], 0.0, right), transpose)
