"""Creep at a rate that follows the stress, the creep strain and the temperature."""

from dataclasses import replace

import numpy as np

from feml_zoo.kernels.functions import where
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.roots import root
from feml_zoo.kernels.tensors import I, dev, inner, moduli, trace, von_mises
from feml_zoo.materials.definition import Result
from feml_zoo.materials.elasticity import POISSON
from feml_zoo.materials.finite_strain import FiniteStrain
from feml_zoo.materials.material import Material
from feml_zoo.materials.point import Point
from feml_zoo.materials.scales import CREEP_STRAIN, Outline, Scales
from feml_zoo.materials.slots import NOT_NEGATIVE, POSITIVE, Slot
from feml_zoo.materials.state import Accumulated, Inelastic, Scalar
from feml_zoo.materials.tracing import unnoted
from feml_zoo.operators.textbook.creep import OF_CREEP

_FINEST = 2e-4  # the creep strain below which its logarithm is no longer resolved
# The law counts as used once the creep is this share of the elastic strain, or after an hour.
_NOTICED, _HOUR = 0.01, 3600.0
_STRESS_STRETCH = 50.0


def _outline_of_rate(outline: Outline, scales: Scales) -> Outline:
    stress, strain, *others = outline.axes
    strain = replace(strain, quantity=CREEP_STRAIN, stretch=strain.span[1] / _FINEST)
    if rows := scales.creep:
        # In the logarithm of the stress, so that between two tested ones it is a power law.
        stress = replace(stress, stretch=_STRESS_STRETCH)
        outline = replace(outline, start=float(np.exp(np.log(rows["value"]).mean())), samples=rows)
    output = replace(outline.output, symbol="rate")
    return replace(outline, axes=(stress, strain, *others), output=output)


class Creep(Material):
    """Isotropic elasticity with von Mises creep, at small strain.

    A step is implicit in the stress, and takes the creep strain at its middle.

    Args:
        modulus: Young's modulus in the stress unit: a number, or E(T).
        poisson: Poisson's ratio.
        creep_rate: In 1/s, of the von Mises stress, the creep strain and the temperature. An
            operator may leave out any of them, and a function the later ones.
    """

    kind = "time.creep"
    summary = "small-strain von Mises creep"
    physics = "creep"
    has_memory = True

    modulus = Slot("MPa", {"temperature": "K"}, "Young's modulus", POSITIVE, usually_constant=True)
    poisson = POISSON
    creep_rate = Slot(
        "1/s",
        {"stress": "MPa", CREEP_STRAIN.name: "1", "temperature": "K"},
        "creep rate",
        NOT_NEGATIVE,
        trends={"temperature": "rising"},
        textbook=tuple(OF_CREEP),
        outline=_outline_of_rate,
    )
    state = {"creep_strain": Accumulated, "creep_strain_tensor": Inelastic, "slowest_time": Scalar}
    outputs = dict.fromkeys(("energy", "dissipation", "creep_speed"), Scalar)

    def update(self, point: Point) -> Result:
        old, is_heated = point.old, "temperature" in self.creep_rate.takes + self.modulus.takes
        temperature = point.temperature if is_heated else 0.0
        shear, bulk = moduli(self.modulus(temperature), self.poisson)
        elastic = point.strain - old.creep_strain_tensor
        trial, mean = 2 * shear * dev(elastic), bulk * trace(elastic)
        mises = von_mises(trial)

        def rate(step: Value) -> Value:
            stress = mises - 3 * shear * step
            return self.creep_rate(stress, old.creep_strain + step / 2, temperature)

        longest = mises / (3 * shear)
        with unnoted(self):
            step = root(lambda d: d - point.dt * rate(d), between=(0, longest), clip=True)
        flow = 1.5 * step / mises * trial
        deviator, total = trial - 2 * shear * flow, old.creep_strain + step
        is_loaded = longest > 1e-12
        under_load = old.slowest_time + where(is_loaded, point.dt, 0.0)
        matters = is_loaded & ((total > _NOTICED * longest) | (under_load > _HOUR))
        return deviator + mean * I, {
            "creep_strain": total,
            "creep_strain_tensor": old.creep_strain_tensor + flow,
            "slowest_time": under_load,
            "creep_speed": where(matters, rate(step), step / point.dt),
            "energy": mean * mean / (2 * bulk) + inner(deviator, deviator) / (4 * shear),
            "dissipation": (mises - 3 * shear * step) * step,
        }


class FiniteStrainCreep(FiniteStrain, Creep):
    """``Creep`` with F = Fᵉ Fᶜ, and its arguments: true stress and logarithmic strain."""

    kind = "time.finite_strain_creep"
    summary = "multiplicative finite-strain von Mises creep"
