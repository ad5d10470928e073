"""``Plasticity``: one implicit step of associative flow, into which the other parts hook."""

from collections.abc import Callable
from dataclasses import dataclass

from feml_zoo.arrays import Numeric
from feml_zoo.errors import InputError
from feml_zoo.kernels.functions import where
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.roots import root
from feml_zoo.kernels.tensors import I, Tensor, dev, inner, moduli, trace, von_mises
from feml_zoo.materials.definition import Result
from feml_zoo.materials.elasticity import POISSON
from feml_zoo.materials.material import Material
from feml_zoo.materials.point import Point
from feml_zoo.materials.slots import POSITIVE, Slot
from feml_zoo.materials.state import Accumulated, Inelastic, Scalar
from feml_zoo.materials.tracing import unnoted

# A point that rests on the yield surface counts as elastic. Its tangent is then the elastic one,
# from which Newton's method finds unloading as surely as further loading.
ON_SURFACE = 1 + 1e-9
SOFTENS = (
    "The material softens as it flows. The strain can then gather in a band as thin as the cells "
    "allow, so the answer may depend on the mesh. Compare it with that on a finer mesh."
)
HARDENING = Slot(
    "MPa", {"plastic strain": "1"}, "yield stress", POSITIVE, trends={"plastic strain": "rising"}
)


@dataclass(frozen=True)
class BackStress:
    """Over a step, it goes to ``left`` + ⅔ ``secant`` Δεᵖ."""

    name: str
    left: Tensor
    """What is left of the old one."""
    secant: Value
    loss: Value
    """It dissipates this times α : α, for each unit of p."""


@dataclass(frozen=True)
class Trial:
    """The elastic predictor. Its functions are of the step: the growth of the plastic strain p."""

    deviator: Tensor
    mean: Value
    shear: Value
    bulk: Value
    strength: Callable[[Value], Value]
    back_stresses: Callable[[Value], list[BackStress]]

    def relative(self, step: Value) -> Tensor:
        """The trial deviator, less what is left of the back stresses."""
        return sum((-back.left for back in self.back_stresses(step)), self.deviator)

    def stiffness(self, step: Value) -> Value:
        """By how much each unit of p relieves the von Mises stress of that."""
        return sum((back.secant for back in self.back_stresses(step)), 3 * self.shear)

    @property
    def longest_step(self) -> Value:
        """That which would relieve the von Mises stress wholly."""
        stresses = [self.deviator, *(back.left for back in self.back_stresses(0.0))]
        return sum(map(von_mises, stresses)) / (3 * self.shear)


class Plasticity(Material):
    """Isotropic elasticity, von Mises' surface and isotropic hardening, at small strain.

    The other parts are classes to list with it, in any order: ``HillSurface`` or a ``YieldSurface``
    of your own, ``BackStresses``, ``RateEffect`` and ``Heat``. ``FiniteStrain`` goes first.

    Args:
        modulus: Young's modulus, in the stress unit.
        poisson: Poisson's ratio.
        hardening: The yield stress σ_y in that unit, or σ_y(p) of the equivalent plastic strain.
    """

    kind = "part.plasticity"
    physics = "plasticity"
    modulus = Slot("MPa", gives="Young's modulus", between=POSITIVE)
    poisson = POISSON
    hardening = HARDENING
    state = {"plastic_strain": Accumulated, "plastic_strain_tensor": Inelastic}
    outputs = dict.fromkeys(("energy", "dissipation", "softening"), Scalar)
    doubts = {"softening": SOFTENS}

    def __init_subclass__(cls) -> None:
        surfaces = [base for base in cls.__mro__ if "return_to_surface" in vars(base)]
        if not all(issubclass(surfaces[0], other) for other in surfaces):
            first, second = (base.__name__ for base in surfaces[:2])
            raise InputError(
                f"{cls.__name__} has two yield surfaces, {first} and {second}. Keep one."
            )
        super().__init_subclass__()

    def elastic_strain_at(self, point: Point) -> Tensor:
        """The elastic strain of a ``point`` that does not flow in this step."""
        return point.strain - point.old.plastic_strain_tensor

    def moduli_at(self, point: Point, elastic: Tensor) -> tuple[Value, Value]:
        """(shear modulus, bulk modulus) of a ``point`` with this ``elastic`` strain."""
        return moduli(self.modulus, self.poisson)

    def hardening_at(self, point: Point, strain: Value, step: Value) -> Value:
        """The yield stress at a plastic ``strain``, which grows by ``step`` at this ``point``."""
        return self.hardening(strain)

    def yield_factor_at(self, point: Point, step: Value) -> Value:
        """A factor on that, for a ``point`` and its ``step``. Multiply by ``super()``'s."""
        return 1.0

    def back_stresses_at(self, point: Point, step: Value) -> list[BackStress]:
        """How each back stress of a ``point`` changes over a ``step`` of plastic strain."""
        return []

    def return_to_surface(self, point: Point, trial: Trial) -> tuple[Value, Tensor]:
        """(the growth of p, that of the plastic strain) at a ``point``, from its ``trial``."""

        def excess(step: Value) -> Value:
            relief = trial.stiffness(step) * step
            return von_mises(trial.relative(step)) - relief - trial.strength(step)

        flows = von_mises(trial.relative(0.0)) > ON_SURFACE * trial.strength(0.0)
        step = where(flows, root(excess, between=(0, trial.longest_step)), 0.0)
        relative = trial.relative(step)
        return step, 1.5 * step / von_mises(relative) * relative

    def _strength(self, point: Point, growth: Value, step: Value) -> Value:
        hardening = self.hardening_at(point, point.old.plastic_strain + growth, step)
        return self.yield_factor_at(point, step) * hardening

    def _softening(self, before: Point, after: Point, step: Value) -> Value:
        """By what share the yield stress falls in a step, at that step's rate."""
        with unnoted(self):
            kept = self._strength(after, step, step) / self._strength(before, 0.0, step)
        return where(step > 0, 1 - kept, 0.0)

    def _after_flow(self, point: Point, step: Value, dissipation: Value) -> dict[str, Value]:
        """The state and the outputs that follow from a step."""
        return {"softening": self._softening(point, point, step)}

    def update(self, point: Point) -> Result:
        elastic = self.elastic_strain_at(point)
        shear, bulk = self.moduli_at(point, elastic)
        trial = Trial(
            2 * shear * dev(elastic),
            bulk * trace(elastic),
            shear,
            bulk,
            strength=lambda step: self._strength(point, step, step),
            back_stresses=lambda step: self.back_stresses_at(point, step),
        )
        step, flow = self.return_to_surface(point, trial)
        deviator, mean = self._relieved(trial, flow)
        new: dict[str, Numeric] = {
            "plastic_strain": point.old.plastic_strain + step,
            "plastic_strain_tensor": point.old.plastic_strain_tensor + flow,
            "energy": mean * mean / (2 * bulk) + inner(deviator, deviator) / (4 * shear),
        }
        resistance = trial.strength(step)
        for back in trial.back_stresses(step):
            new[back.name] = back.left + 2 / 3 * back.secant * dev(flow)
            resistance += back.loss * inner(new[back.name], new[back.name])
        new["dissipation"] = resistance * step
        return deviator + mean * I, new | self._after_flow(point, step, new["dissipation"])

    def _relieved(self, trial: Trial, flow: Tensor) -> tuple[Tensor, Value]:
        """(the deviator, the mean stress) after a flow that keeps the volume."""
        return trial.deviator - 2 * trial.shear * flow, trial.mean
