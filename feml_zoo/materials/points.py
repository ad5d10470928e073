"""``material.points``: a material at the quadrature points of any solver, with NumPy alone."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from feml_zoo.arrays import Array
from feml_zoo.errors import ConvergenceError, InputError
from feml_zoo.kernels import graph
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.program import Program
from feml_zoo.kernels.tensors import FULL, Tensor
from feml_zoo.materials import driver
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.measures import measures_of
from feml_zoo.materials.tracing import Tracer
from feml_zoo.materials.watching import Excursion, Watch

_INSTANT = 1e-20  # seconds: a step in no time must still have a rate


@dataclass(frozen=True)
class Trial:
    stress: Array
    """What does work on ∇v, of shape (count, 3, 3). At finite strain, the first Piola-Kirchhoff."""
    tangent: Array
    """Its slope: entry [n, i, j, k, l] is that of stress[n, i, j] by grad_u[n, k, l]."""


class MaterialPoints:
    """Made by ``material.points(count)``. Each ``update`` is a trial from the last ``commit``.

    ``points.committed.NAME`` is each state variable, and the material's own "stress".
    """

    def __init__(
        self,
        material: Definition,
        count: int,
        plane_stress: bool = False,
        volumes: ArrayLike | None = None,
    ) -> None:
        if any(kind.length for kind in material.state_kinds().values()):
            raise InputError(
                f"{material.name} has nonlocal state, which needs a field equation that points "
                "cannot solve. Use attach, in Firedrake."
            )
        if not isinstance(count, int | np.integer) or count < 0:
            raise InputError(f"The count of points must be a whole number, not {count!r:.40}.")
        self.material, self.count, self._is_flat = material, int(count), plane_stress
        self._binding, nodes = Binding(), graph.inputs("motion", 9)
        given = [ij for ij in FULL if not plane_stress or 2 not in ij]
        motion, turn = (Tensor.of(FULL, x) for x in (nodes, graph.inputs("axes", 9)))
        gradient = Tensor.of(given, [motion[ij] for ij in given])
        axes = Tensor(lambda i, j: turn[i, j] if (i, j) in given else float(i == j))
        conditions = replace(driver.conditions(True, True), orientation=axes)
        with self._binding.tracing():
            tracer = Tracer(material, conditions)
            step = tracer.step(gradient, plane_stress=plane_stress)
            self._readings, values = tracer.readings(step)
            self._measures = measures_of(tracer, step) if material.checks_its_tests else {}
        self._read, flux = conditions.read, [step.flux[index] for index in FULL]
        self.program = Program.of(flux, flux, nodes)
        self._committing = Program.of([*values, *self._measures.values()])
        self._laws, self._rows = self._binding.laws(), np.zeros((count, self._committing.width))
        weights = np.ones(count) if volumes is None else np.ravel(volumes).astype(float)
        self._watch, self._volumes = Watch(material, weights), weights
        self._tried: dict[str, Array] | None = None

    def __reduce__(self) -> tuple[type, tuple[Definition, int, bool, Array], dict[str, Array]]:
        """A pickle or a copy holds the committed state, and traces its kernel again."""
        arguments = self.material, self.count, self._is_flat, self._volumes
        return type(self), arguments, {"_rows": self._rows}

    def _each(self, name: str, given: ArrayLike | None, shape: tuple[int, ...] = ()) -> Array:
        values = driver.numbers(given, name, str((self.count, *shape)))
        if values.shape not in (shape, (self.count, *shape)):
            raise InputError(f"{name} needs the shape {(self.count, *shape)}, not {values.shape}.")
        return values

    def _surroundings(self, dt: ArrayLike | None, temperature: ArrayLike | None) -> Array:
        for name, given in (("dt", dt), ("temperature", temperature)):
            if given is None and name in self._read:
                raise InputError(f"{self.material.name} depends on {name}. Pass {name}= to update.")
        seconds = self._each("dt", 1.0 if dt is None else dt)
        kelvin = self._each("temperature", 1.0 if temperature is None else temperature)
        if (seconds < 0).any() or (kelvin <= 0).any():
            raise InputError("dt may not be negative, and temperatures are in kelvin.")
        return np.stack(np.broadcast_arrays(np.maximum(seconds, _INSTANT), kelvin), axis=-1)

    def _axes(self, orientation: ArrayLike | None) -> Array:
        axes = self._each("orientation", np.eye(3) if orientation is None else orientation, (3, 3))
        if np.abs(axes @ np.swapaxes(axes, -1, -2) - np.eye(3)).max(initial=0) > 1e-6:
            raise InputError("The orientation must be a rotation, whose columns are the axes.")
        if self._is_flat and np.abs(axes[..., 2, :2]).max(initial=0) > 1e-6:
            raise InputError("In plane stress, the first two axes must lie in the plane.")
        return np.array(axes.reshape(*axes.shape[:-2], 9), order="C")

    def update(
        self,
        grad_u: ArrayLike,
        dt: ArrayLike | None = None,
        temperature: ArrayLike | None = None,
        orientation: ArrayLike | None = None,
    ) -> Trial:
        """The ``stress`` and the ``tangent`` at the end of a step. Nothing is committed.

        Args:
            grad_u: Of shape (count, 3, 3), by the original positions. Entry [n, i, j] is ∂uᵢ/∂xⱼ.
            dt: The step's time, in seconds. This and the next two are one for all, or one each.
            temperature: In kelvin.
            orientation: A rotation, whose columns are the material's axes.
        """
        self._tried, motion = None, np.array(grad_u, dtype=float, order="C")
        if motion.shape != (self.count, 3, 3):
            raise InputError(f"grad_u needs the shape {(self.count, 3, 3)}, not {motion.shape}.")
        given = self._binding.given() | {"motion": motion.reshape(-1, 9), "state": self._rows}
        given |= {
            "surroundings": self._surroundings(dt, temperature),
            "axes": self._axes(orientation),
        }
        rows = self.program(given, self._laws, rows=np.empty((self.count, self.program.width)))
        stress, _, slopes = self.program.split(rows)
        if not np.isfinite(stress.sum()):
            raise ConvergenceError(
                f"The update did not converge at some point. {driver.NOT_CONVERGED}"
            )
        self._tried = given
        return Trial(stress.reshape(-1, 3, 3), slopes.reshape(-1, 3, 3, 3, 3))

    def commit(self) -> None:
        """Accept the last ``update``, and check the envelopes. On an error, nothing changes."""
        if self._tried is None:
            raise InputError("There is no step to commit. Call update first.")
        readings = self._readings
        rows = self._committing(self._tried, self._laws, rows=np.empty_like(self._rows))
        if not np.isfinite(rows[:, : readings.finite]).all():
            raise ConvergenceError(
                "The step is too long at some point, or a cell is inverted, so nothing was "
                f"committed. {driver.NOT_CONVERGED}"
            )
        for law, x in readings.inputs(rows).items():
            law.check_points(law.outermost(x))
        measures = dict(zip(self._measures, rows[:, readings.size :].T))
        self._watch.add(measures, readings.inputs_by_row(rows))
        self._rows, self._tried = np.nan_to_num(rows), None
        vars(self).pop("committed", None)

    @cached_property
    def committed(self) -> driver.Response:
        """As ``drive`` gives them, with one entry for each point."""
        return driver.response(self._readings, self._rows)

    def excursions(self) -> list[Excursion]:
        """Each way in which the commits left an envelope: how far, and on what share."""
        return self._watch.excursions()
