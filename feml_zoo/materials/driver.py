"""Driving one material point along a path. It needs no compiler, and reads the exact networks."""

import warnings
from dataclasses import replace
from types import SimpleNamespace
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import ArrayLike

from feml_zoo.arrays import Array
from feml_zoo.errors import ConvergenceError, InputError, ZooWarning
from feml_zoo.files import Json
from feml_zoo.kernels import graph
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.program import Laws, Program
from feml_zoo.kernels.tensors import FULL, Tensor
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.measures import measures_of
from feml_zoo.materials.point import Conditions
from feml_zoo.materials.tracing import Readings, Tracer
from feml_zoo.materials.watching import Watch

NOT_CONVERGED = (
    "Take smaller steps, and check that each law is finite there, and softens more slowly than "
    "the material unloads."
)

LAGGING = 5
"""So many times a field's limit for one step are worth a warning."""

_READ: WeakKeyDictionary[Definition, set[str]] = WeakKeyDictionary()


class Response(SimpleNamespace):
    """Arrays with one entry a step: ``stress``, ``von_mises``, and the material's own fields."""


def numbers(values: ArrayLike | None, what: str, shape: str) -> Array:
    try:
        array = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"{what} must be an array of numbers, of shape {shape}.") from None
    if not np.isfinite(array).all():
        raise InputError(f"{what} holds values that are not finite.")
    return array


def _path(values: ArrayLike | None) -> Array:
    path = numbers(values, "A path", "(steps, 3, 3)")
    if path.ndim != 3 or path.shape[1:] != (3, 3):
        raise InputError(f"A path must have the shape (steps, 3, 3), not {path.shape}.")
    return path


def _gradients(measure: str, strains: ArrayLike | None, deformations: ArrayLike | None) -> Array:
    if (strains is None) == (deformations is None):
        raise InputError("Give either strains or deformation_gradients.")
    if strains is None:
        if (np.linalg.det(path := _path(deformations)) <= 0).any():
            raise InputError("A deformation gradient must have a positive determinant.")
        return path - np.eye(3)
    path = _path(strains)
    if np.abs(path - path.transpose(0, 2, 1)).max(initial=0) > 1e-9 * abs(path).max(initial=0):
        raise InputError("Strains must be symmetric tensors: put half a shear on each side.")
    if measure == "small":
        return path
    values, axes = np.linalg.eigh(path)
    if measure == "green":
        if values.min(initial=0) <= -0.5:
            raise InputError("A Green-Lagrange strain must have principal values above -0.5.")
        values = np.log1p(2 * values) / 2
    return axes * np.expm1(values)[:, None] @ axes.transpose(0, 2, 1)


def surroundings(steps: int, times: ArrayLike | None, temperature: ArrayLike | None) -> Array:
    """The time step and the temperature of each step: the group of inputs "surroundings"."""
    table = np.zeros((steps, 2))
    for column, (name, given) in enumerate({"times": times, "temperature": temperature}.items()):
        if given is not None:
            values = numbers(given, name, f"({steps},)")
            if values.shape != (steps,) and (values.ndim or name == "times"):
                raise InputError(f"{name} needs one value for each of the {steps} steps.")
            table[:, column] = values
    table[:, 0] = np.diff(table[:, 0], prepend=0)
    if (table[:, 0] < 0).any() or (temperature is not None and (table[:, 1] <= 0).any()):
        raise InputError("The times must rise from 0, and temperatures are in kelvin.")
    # A step in no time, as from a first row at time 0, must still have a rate.
    table[:, 0] = np.maximum(table[:, 0], 1e-12 * (table[:, 0].max(initial=0) or 1))
    return table


def conditions(times: object, temperature: object) -> Conditions:
    dt, kelvin = graph.inputs("surroundings", 2)
    return Conditions(None if times is None else dt, None if temperature is None else kelvin)


def not_converged(step: int) -> ConvergenceError:
    return ConvergenceError(f"The update at step {step} did not converge. {NOT_CONVERGED}")


def follow(
    program: Program, given: dict[str, Array], laws: Laws, finite: int, compiled: bool
) -> Array:
    """Run steps one after another: the "state" of each is the front of the row before."""
    rows = np.zeros((len(given["surroundings"]) + 1, program.width))
    program(given | {"state": rows[:-1]}, laws, rows=rows[1:], compiled=compiled)
    if not (good := np.isfinite(rows[1:, :finite]).all(axis=1)).all():
        raise not_converged(int(good.argmin()))
    return rows[1:]


def measured(
    measures: dict[str, Value], given: dict[str, Array], old_states: Array, laws: Laws
) -> dict[str, Array]:
    """The ``measures`` of steps that have been taken, from the state before each."""
    if not measures:
        return {}
    rows = Program.of([*measures.values()])(given | {"state": old_states}, laws, compiled=False)
    return dict(zip(measures, rows.T))


def check_envelopes(readings: Readings, rows: Array, names: list[str]) -> None:
    """``names`` are those of the measures that follow the readings in each row."""
    for law, x in readings.inputs(rows).items():
        law.check_points(x)
    if names:
        watch = Watch(readings.material)
        watch.add(dict(zip(names, rows[:, readings.size :].T)), {})
        watch.finish()


def response(readings: Readings, rows: Array, **more: Array) -> Response:
    material = readings.material
    found = {name: readings.read(rows, name) for name in readings.results}
    zeros = {name: np.zeros(len(rows)) for name in material.absent}
    return Response(**zeros | found | material.derived(SimpleNamespace(**found)) | more)


def lag_warning(name: str, growth: float, cure: str) -> str:
    return (
        f"{name.capitalize()} grew by {growth:.2f} in one step. It lags by a step, so the force is "
        f"too high. Take smaller steps, or let {cure} choose them."
    )


def warn_of_lag(material: Definition, result: Response) -> None:
    for name, limit in material.lag_limits().items():
        growth = np.diff(getattr(result, name), prepend=0).max(initial=0)
        if growth > LAGGING * limit:
            warnings.warn(lag_warning(name, growth, "homogeneous"), ZooWarning, stacklevel=3)


def drive(
    material: Definition,
    strains: ArrayLike | None,
    deformations: ArrayLike | None = None,
    times: ArrayLike | None = None,
    temperature: ArrayLike | None = None,
    as_in_format_2: bool = False,
) -> Response:
    gradients, binding = _gradients(material.measure, strains, deformations), Binding(exact=True)
    with binding.tracing():
        around = replace(conditions(times, temperature), as_in_format_2=as_in_format_2)
        tracer = Tracer(material, around)
        step = tracer.step(Tensor.of(FULL, graph.inputs("motion", 9)))
        readings, values = tracer.readings(step)
        measures = measures_of(tracer, step) if material.checks_its_tests else {}
    given = binding.given() | {
        "motion": np.ascontiguousarray(gradients.reshape(-1, 9)),
        "surroundings": surroundings(len(gradients), times, temperature),
    }
    program = Program.of([*values, *measures.values()])
    rows = follow(program, given, binding.laws(), readings.finite, compiled=False)
    check_envelopes(readings, rows, list(measures))
    return response(readings, rows)


def test_path(material: Definition, size: float = 1.0) -> dict[str, Json]:
    """Arguments of ``drive`` that load, yield and reverse: those of the stored test values."""
    direction = np.array([[-1, 0.3, 0.1], [0.3, 0.4, 0], [0.1, 0, 0.2]])
    sizes = size * min(material.typical_strain(), 0.03) * np.array([0.5, 2, 4, -1])
    strains = sizes[:, None, None] * direction
    return {"strains": strains.tolist(), "times": [1.0, 2.0, 12.0, 13.0], "temperature": 400.0}


def conditions_read(material: Definition) -> set[str]:
    """Which of "dt", "temperature" and "orientation" the material's update reads."""
    if material not in _READ:
        given = conditions(True, True)
        with Binding().tracing():
            Tracer(material, given).step(Tensor.of(FULL, graph.inputs("motion", 9)))
        _READ[material] = given.read
    return set(_READ[material])
