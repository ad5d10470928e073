"""Any smooth yield surface, from its equivalent stress alone."""

from typing import ClassVar

from feml_zoo.errors import InputError
from feml_zoo.kernels.functions import maximum, where
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.roots import derivative, root
from feml_zoo.kernels.tensors import SYMMETRIC, I, Tensor, as_symmetric, dev, is_planar, trace
from feml_zoo.materials.flow import ON_SURFACE, Plasticity, Trial
from feml_zoo.materials.point import Point


class YieldSurface(Plasticity):
    """The part of ``Plasticity`` for a yield surface of your own. Write its ``equivalent_stress``.

    The stress is given in the material's axes. Set ``isotropic = True`` if those do not matter.

    Args:
        modulus: Young's modulus, in the stress unit.
        poisson: Poisson's ratio.
        hardening: The equivalent stress at yield in that unit, of the plastic strain p.
    """

    kind = "part.yield_surface"
    isotropic: ClassVar[bool] = False

    def equivalent_stress(self, stress: Tensor) -> Value:
        """The size of a ``stress``: convex, smooth, and twice as large for twice the stress."""
        raise InputError(f"{type(self).__name__} has no equivalent_stress. Write one.")

    def return_to_surface(self, point: Point, trial: Trial) -> tuple[Value, Tensor]:
        """The closest ``point`` of the surface to the ``trial``, by Newton's method."""
        axes, size = I if self.isotropic else point.orientation, self.equivalent_stress

        def predictor(step: Value) -> Tensor:
            return as_symmetric(axes.T @ trial.relative(step) @ axes) + trial.mean * I

        def relief(step: Value, flow: Tensor) -> Tensor:
            return 2 / 3 * trial.stiffness(step) * dev(flow) + trial.bulk * trace(flow) * I

        entries = SYMMETRIC[:4] if is_planar(predictor(0.0)) else SYMMETRIC

        def residual(scaled_step: Value, *x: Value) -> tuple[Value, ...]:
            stress, step = Tensor.of(entries, x, symmetric=True), scaled_step / (3 * trial.shear)
            flow, step = step * derivative(size, stress), maximum(step, 0.0)
            gap = stress - predictor(step) + relief(step, flow)
            return size(stress) - trial.strength(step), *(gap[index] for index in entries)

        # It starts from the radial return. The step is scaled to a stress, like the other unknowns.
        tried = size(predictor(0.0))
        radial = root(
            lambda step: tried - trial.stiffness(step) * step - trial.strength(step),
            between=(0, tried / (3 * trial.shear)),
        )
        near = predictor(0.0) * (trial.strength(radial) / tried)
        scaled, *x = root(residual, start=(3 * trial.shear * radial, *(near[i] for i in entries)))
        step = scaled / (3 * trial.shear)
        relieved = predictor(step) - Tensor.of(entries, x, symmetric=True)
        flow = (
            dev(relieved) * (1.5 / trial.stiffness(step)) + trace(relieved) / (9 * trial.bulk) * I
        )
        flows = tried > ON_SURFACE * trial.strength(0.0)
        return where(flows, (step, as_symmetric(axes @ flow @ axes.T)), (0.0, 0.0))

    def _relieved(self, trial: Trial, flow: Tensor) -> tuple[Tensor, Value]:
        """A surface that feels the pressure makes the flow change the volume."""
        return trial.deviator - 2 * trial.shear * dev(flow), trial.mean - trial.bulk * trace(flow)
