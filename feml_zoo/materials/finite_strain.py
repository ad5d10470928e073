"""Multiplicative kinematics, for any material that is written at small strain."""

import inspect
from dataclasses import replace
from itertools import dropwhile
from types import SimpleNamespace

from feml_zoo.errors import InputError
from feml_zoo.kernels.functions import exp, log, minimum, where
from feml_zoo.kernels.roots import NAN
from feml_zoo.kernels.tensors import (
    I,
    as_symmetric,
    det,
    dev,
    exponential,
    inner,
    inverse,
    logarithm,
    rotation,
    spherical,
    swelling,
    trace,
)
from feml_zoo.materials.definition import Result
from feml_zoo.materials.material import Material
from feml_zoo.materials.point import Point
from feml_zoo.materials.state import Kind, Symmetric
from feml_zoo.materials.tracing import with_lists

MAX_STEP = 0.4
"""Of the norm of the trial elastic strain. Up to here the tensor logarithm is within 1e-4."""
METRIC = "inverse_plastic_metric"


class FiniteStrain(Material):
    """F = Fᵉ Fᵖ, with an exponential return: ``class Mine(FiniteStrain, Small)``.

    It takes the arguments of the small-strain class. That class's strain, less its ``Inelastic``
    tensor, is then the logarithmic elastic strain, and its stress is taken as Kirchhoff's. Its axes
    and its tensors turn with the rotation of F, and are kept as they would be without it.
    """

    measure = "logarithmic"

    @classmethod
    def inelastic_names(cls) -> list[str]:
        """The state variables that the small-strain class declares as ``Inelastic``."""
        return [name for name, kind in super().state_kinds().items() if kind.inelastic]

    @classmethod
    def keeps_inelastic_tensor(cls) -> bool:
        """Whether the small-strain class has code of the user's, which may read that tensor itself.

        Our own read only the elastic strain, so for them Cᵖ⁻¹ − I is enough.
        """
        wrapped = dropwhile(lambda base: base.__module__ != __name__, cls.__mro__)
        foreign = [base for base in wrapped if not base.__module__.startswith("feml_zoo.")]
        return any(inspect.isfunction(x) for base in foreign for x in vars(base).values())

    @classmethod
    def state_kinds(cls) -> dict[str, Kind]:
        pairs = super().state_kinds().items()
        kinds = dict((METRIC, Symmetric) if kind.inelastic else (n, kind) for n, kind in pairs)
        kept = cls.inelastic_names() if cls.keeps_inelastic_tensor() else []
        return kinds | dict.fromkeys(kept, Symmetric)

    def update(self, point: Point) -> Result:
        if len(self.inelastic_names()) != 1:
            raise InputError("FiniteStrain needs a material with one Inelastic state variable.")
        (name,), kinds = self.inelastic_names(), self.state_kinds()
        F, h = point.F, point.gradient
        assert h is not None
        old = {own: getattr(point.old, own) for own in kinds}
        metric, volume, turn = old.pop(METRIC), det(F), rotation(F)
        trial = logarithm(as_symmetric(h + h.T + h @ h.T + F @ metric @ F.T)) * 0.5
        dilated = -0.5 * log(1 + swelling(metric))
        # The pressure follows the volume change smoothed over the cell: this prevents locking.
        dilatation = logarithm(spherical(point.swelling))[0, 0] - dilated
        turning = [own for own in old if kinds[own].tensor]
        old |= {own: as_symmetric(turn @ old[own] @ turn.T) for own in turning}
        inelastic = old.setdefault(name, spherical(0.0))
        small = Point(
            SimpleNamespace(**old),
            replace(point.conditions, orientation=turn @ point.conditions.orientation),
            own_strain=dev(trial) + spherical(dilatation / 3) + inelastic,
        )
        kirchhoff, new = with_lists(self, super().update, small)
        flow = (new[name] if name in kinds else new.pop(name)) - inelastic
        new |= {own: as_symmetric(turn.T @ new[own] @ turn) for own in turning}
        elastic = dev(trial) + spherical((log(volume) - dilated) / 3) - flow
        back = inverse(F)
        metric = as_symmetric(back @ exponential(elastic * 2.0) @ back.T) - I
        # Only the state fails, so that Newton's method may pass through such a step.
        sound = minimum(MAX_STEP**2 - inner(trial, trial), volume) > 0
        cauchy = dev(kirchhoff) / volume + spherical(trace(kirchhoff) / (3 + 3 * point.swelling))
        # The small-strain class gives stress and energy for the volume that heat alone would leave.
        grown = 1.0 if point.conditions.as_in_format_2 else exp(3 * self.thermal_strain_at(small))
        new = self.amounts_scaled(small, new, grown)
        return cauchy * grown, new | {METRIC: metric + spherical(where(sound, 0.0, NAN))}
