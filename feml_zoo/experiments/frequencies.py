"""A frequency sweep, as an experiment. It needs no Firedrake."""

import numpy as np
from numpy.typing import ArrayLike

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError
from feml_zoo.experiments.experiment import (
    Block,
    ByLaw,
    Curves,
    Experiment,
    Run,
    Visit,
    current_curves,
)
from feml_zoo.experiments.sensitivities import by_the_laws, gradient_of
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.program import Program
from feml_zoo.materials.material import Material
from feml_zoo.materials.oscillation import Oscillation, sweep_of
from feml_zoo.operators.learned import Learner, moving_laws

_NOMINAL_NOISE = 0.01


class SweepTest(Experiment):
    """``material.complex_modulus`` against what was measured.

    It fits the logarithm, so an error of 1 % in the magnitude counts as one of 0.01 rad in the
    phase.

    Args:
        material: A viscoelastic one, with a Trainable in each slot that is to be learned.
        frequencies: In Hz.
        moduli: Complex: storage + i × loss, in the material's unit.
        temperature: In kelvin: one number, or one for each frequency.
        shear: Whether they are shear moduli, and not Young's.
        relative_noise: Of each modulus. By default it is estimated from the fit.
        amplitude: Of the strain, for the envelope.
    """

    def __init__(
        self,
        material: Material,
        frequencies: ArrayLike,
        moduli: ArrayLike,
        *,
        temperature: ArrayLike = 293.15,
        shear: bool = False,
        relative_noise: float | None = None,
        amplitude: float = 0.0,
    ) -> None:
        self.sweep, self.measured = sweep_of(frequencies, temperature), np.asarray(moduli, complex)
        if self.sweep.ndim != 2 or self.measured.shape != self.sweep.shape[:1]:
            raise InputError("A sweep needs one modulus for each frequency.")
        if not (np.isfinite(self.measured) & (self.measured.real > 0)).all():
            raise InputError("Each modulus must be finite, with a storage modulus above 0.")
        self.binding = Binding()
        self.oscillation = Oscillation.of(material, self.binding, shear)
        self.all_laws = [getattr(material, name) for name in material.declared_slots]
        self.noise, stated = relative_noise or _NOMINAL_NOISE, relative_noise is not None
        self.blocks = [
            Block(len(self.sweep), stated, not stated, np.full(len(self.sweep), self.noise))
        ] * 2
        self._equivalent_strain = amplitude / 3**0.5 if shear else amplitude

    @property
    def laws(self) -> list[Learner]:
        return list(moving_laws(self.binding).values())

    def run(self, curves: Curves | None = None, near: Run | None = None) -> "SweepRun":
        return SweepRun(self, current_curves(self.laws, curves))

    def visits(self) -> list[Visit]:
        times = self.run().reduced_times[:, None]
        measures = {"fastest_time": times, "slowest_time": times}
        measures["strain_reach"] = np.full_like(times, self._equivalent_strain)
        if self.oscillation.reads_temperature:
            measures["temperature"] = self.sweep[:, 1:]
        return [Visit(measures, np.ones(1))]


class SweepRun(Run):
    def __init__(self, test: SweepTest, curves: Curves) -> None:
        super().__init__()
        self.test, self.curves, self.blocks = test, curves, test.blocks
        self._given, self._laws = (
            test.binding.given() | {"sweep": test.sweep},
            test.binding.laws(curves),
        )
        rows = Program.of(test.oscillation.values)(self._given, self._laws)
        self.moduli, self.reduced_times = rows[:, 0] + 1j * rows[:, 1], rows[:, 2]
        with np.errstate(all="ignore"):
            misses = np.log(self.moduli / test.measured) / test.noise
        self.residual = np.concatenate([misses.real, misses.imag])
        self.squares = float(self.residual @ self.residual)
        self.note(test.oscillation.inputs(rows))

    def jacobian(self, directions: ByLaw) -> Array:
        test, oscillation = self.test, self.test.oscillation
        outputs, moving = [oscillation.storage, oscillation.loss], [*moving_laws(test.binding)]
        program = Program.of([], outputs, (), moving)
        rows = program(self._given, self._laws)
        changes = by_the_laws(program, rows, test.binding, self.curves, directions)
        slopes = (changes[:, 0] + 1j * changes[:, 1]) / self.moduli[:, None] / test.noise
        return np.vstack([slopes.real, slopes.imag])

    def gradient(self) -> ByLaw:
        return gradient_of(self, self.curves)
