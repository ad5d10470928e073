"""The response of a viscoelastic material to a small oscillation, as a graph."""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import InputError
from feml_zoo.kernels import graph
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.program import Program
from feml_zoo.materials import driver, following
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.loading import Loading
from feml_zoo.materials.point import Conditions, Point
from feml_zoo.materials.tracing import Tracer, uses_in
from feml_zoo.materials.watching import Watch
from feml_zoo.operators.learned import Learned

_SLIGHT = 1e-7


def has_branches(material: Definition) -> bool:
    return "temperature_shift" in material.declared_slots and hasattr(material, "long_term_moduli")


def _young(real: Value, imaginary: Value, bulk: Value) -> tuple[Value, Value]:
    """9 K G / (3 K + G), for a complex G."""
    factor = 9 * bulk / ((3 * bulk + real) ** 2 + imaginary**2)
    return factor * (real * (3 * bulk + real) + imaginary**2), factor * 3 * bulk * imaginary


@dataclass(frozen=True)
class Oscillation:
    """It reads the group "sweep": the angular frequency, and the temperature."""

    storage: Value
    loss: Value
    reduced_time: Value
    """1 / ω, on the master curve."""
    uses: list[tuple[Learned, list[Value]]]
    """Each call of an operator, with its inputs."""
    reads_temperature: bool

    @staticmethod
    def of(material: Definition, binding: Binding, shear: bool) -> "Oscillation":
        if not has_branches(material):
            raise InputError(
                f"{type(material).__name__} has no Maxwell branches, and so no complex modulus. "
                "Use a viscoelastic material, or simulate the oscillation with homogeneous."
            )
        frequency, temperature = graph.inputs("sweep", 2)
        with binding.tracing():
            conditions = Conditions(temperature=temperature)
            traced: Numeric = Tracer(material, conditions).traced
            point = Point(SimpleNamespace(), conditions)
            reduced, factor = frequency * traced.shift_at(point), traced.stiffening_at(point)
            (real, bulk), imaginary = traced.long_term_moduli(), 0.0
            for modulus, time in traced.branches():
                x = reduced * time
                real, imaginary = (
                    real + modulus / (1 + 1 / x / x),
                    imaginary + modulus / (x + 1 / x),
                )
        uses = [
            (law, [use.args[1 + i] for i in taken])
            for use, _ in uses_in([real, imaginary, factor])
            for law, taken in getattr(traced, use.detail).operators
        ]
        storage, loss = (real, imaginary) if shear else _young(real, imaginary, bulk)
        is_heated = "temperature" in conditions.read
        return Oscillation(factor * storage, factor * loss, 1 / reduced, uses, is_heated)

    @property
    def values(self) -> list[Value]:
        inputs = [x for _, own in self.uses for x in own]
        return [self.storage, self.loss, self.reduced_time, *inputs]

    def inputs(self, rows: Array) -> dict[Learned, Array]:
        """What each operator was given, from rows of the ``values``."""
        found, at = dict[Learned, list[Array]](), 3
        for law, own in self.uses:
            found.setdefault(law, []).append(rows[:, at : (at := at + len(own))])
        return {law: np.vstack(parts) for law, parts in found.items()}


def sweep_of(frequencies: ArrayLike, temperature: ArrayLike) -> Array:
    """The group "sweep", in the shape to which the two broadcast, and then 2."""
    hertz = driver.numbers(frequencies, "The frequencies", "(n,)")
    kelvin = driver.numbers(temperature, "The temperature", "(n,)")
    if (hertz <= 0).any() or (kelvin <= 0).any():
        raise InputError("The frequencies are in Hz and the temperatures in kelvin: above 0.")
    try:
        return np.stack(np.broadcast_arrays(2 * np.pi * hertz, kelvin), axis=-1)
    except ValueError:
        raise InputError("Give one temperature, or one for each frequency.") from None


def _without_time(material: Definition, kelvin: float, shear: bool) -> float:
    mode = "simple_shear" if shear else "uniaxial"
    loading = Loading(mode, "strain", [_SLIGHT], None, kelvin, (1, 0, 0), None)
    return float(following.run(material.quiet(), loading).nominal_stress[0]) / _SLIGHT


def complex_modulus(
    material: Definition, frequencies: ArrayLike, temperature: ArrayLike, shear: bool
) -> NDArray[np.complex128]:
    sweep = sweep_of(frequencies, temperature)
    shape, sweep = sweep.shape[:-1], sweep.reshape(-1, 2)
    if not len(sweep) or "dt" not in driver.conditions_read(material):
        moduli = {T: _without_time(material, T, shear) for T in set(sweep[:, 1])}
        return np.array([moduli[T] for T in sweep[:, 1]], dtype=complex).reshape(shape)[()]
    oscillation = Oscillation.of(material, binding := Binding(), shear)
    given = binding.given() | {"sweep": sweep}
    rows = Program.of(oscillation.values)(given, binding.laws(), compiled=False)
    for law, x in oscillation.inputs(rows).items():
        law.check_points(x)
    if material.tested and material.checks_its_tests:
        if oscillation.reads_temperature:
            Watch(material).add({"temperature": sweep[:, 1]}, {})
        material.tested.check_frequencies(material.name, sweep[:, 0] / (2 * np.pi), rows[:, 2])
    return (rows[:, 0] + 1j * rows[:, 1]).reshape(shape)[()]
