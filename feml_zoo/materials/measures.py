"""What a step shows of the conditions that it met: those in which tests can differ."""

from collections.abc import Mapping

from feml_zoo.arrays import Numeric
from feml_zoo.kernels.functions import log, maximum, sqrt, where
from feml_zoo.kernels.graph import Value, select
from feml_zoo.kernels.spectra import principal_values
from feml_zoo.kernels.tensors import (
    I,
    Tensor,
    as_symmetric,
    cofactor,
    det,
    dev,
    inner,
    trace,
    von_mises,
)
from feml_zoo.materials.tested import Tested
from feml_zoo.materials.tracing import Step, Tracer

STRESS_STATE = ("triaxiality", "lode")
DEFORMATION = ("first_gap", "second_gap", "dilatation")
OF_TIME = ("slowest_time", "reduced_rate", "strain_reach")
REVERSED = 0.01
"""The plastic strain that may go to and fro before the flow counts as reversed."""
FLOWING = 0.005
"""The plastic strain from which a point's rate and state of stress count."""
_OF_STRESS_STATE = ("triaxiality", "lode", "pressure", "mean stress")


def _size_of_metric(metric: Tensor) -> Value:
    """The equivalent logarithmic strain of C or its inverse: exact in plane strain, else near."""
    mean = maximum((trace(metric) + trace(cofactor(metric))) / 4 - 0.5, 1.0)
    return log(mean + sqrt(mean * mean - 1)) / 3**0.5


def _plastic_size(tracer: Tracer, new: Mapping[str, Numeric]) -> Value | None:
    if "inverse_plastic_metric" in new:
        metric = I + new["inverse_plastic_metric"]
        return _size_of_metric(metric * det(metric) ** (-1 / 3))
    tensors = [new[name] for name, kind in tracer.layout.kinds.items() if kind.inelastic]
    return sqrt(2 / 3 * inner(dev(tensors[0]), dev(tensors[0]))) if tensors else None


def _of_flow(tracer: Tracer, step: Step, name: str) -> dict[str, Value]:
    conditions, total = tracer.conditions, step.new[name]
    found = {"total": total, "flow": total - tracer.layout.unpack(tracer.old)[name]}
    if "dt" in conditions.read:
        found["rate"] = found["flow"] / conditions.dt
    if (size := _plastic_size(tracer, step.new)) is not None:
        found |= {"amplitude": size, "reversal": total - 1.5 * size}
    inputs = [x.lower() for slot in tracer.material.declared_slots.values() for x in slot.of]
    if any(word in one for one in inputs for word in _OF_STRESS_STATE):
        stress = step.cauchy
        mises = maximum(von_mises(stress), 1e-30)
        found |= {
            "triaxiality": trace(stress) / (3 * mises),
            "lode": 13.5 * det(dev(stress) / mises),
        }
    return found


def measures_of(tracer: Tracer, step: Step) -> dict[str, Value]:
    """By name, those that mean something for this material."""
    found: dict[str, Value] = {}
    if "temperature" in tracer.conditions.read:
        found["temperature"] = tracer.conditions.temperature + step.new.get("warming", 0.0)
    if tracer.material.has_memory:
        found |= {name: step.new[name] for name in OF_TIME if name in step.new}
    if rising := [name for name, kind in tracer.layout.kinds.items() if kind.rising]:
        found |= _of_flow(
            tracer, step, "plastic_strain" if "plastic_strain" in rising else rising[0]
        )
    elif tracer.material.measure == "logarithmic":
        F = I + step.gradient
        a, b, c = (log(x) / 2 for x in principal_values(as_symmetric(F @ F.T)))
        greatest, least = maximum(a, maximum(b, c)), -maximum(-a, maximum(-b, -c))
        middle = a + b + c - greatest - least
        found |= dict(zip(DEFORMATION, (greatest - middle, middle - least, a + b + c)))
    return found


def deformation_of(tested: Tested, measures: Mapping[str, Numeric]) -> list[Numeric]:
    first, second, dilatation = (measures[name] for name in DEFORMATION)
    return [first, second, dilatation if tested.changes_volume else 0 * dilatation]


def flag_of(tested: Tested, measures: Mapping[str, Value]) -> Value:
    """In a kernel that sees one point and one step: above 0 outside what was tested."""

    def beyond(x: Value, low: float, high: float) -> Value:
        return select(x, high, 1.0, select(low, x, 1.0, 0.0))

    flags: Value = 0.0
    while_flowing: Value = 0.0
    if tested.temperature and "temperature" in measures:
        flags += beyond(measures["temperature"], *tested.temperature)
    if tested.amplitude and "amplitude" in measures:
        flags += beyond(measures["amplitude"], 0.0, tested.amplitude[1])
    if tested.times and "slowest_time" in measures:
        flags += select(measures["slowest_time"], tested.times[1], 1.0, 0.0)
    if tested.greatest_strain and "strain_reach" in measures:
        flags += select(measures["strain_reach"], tested.greatest_strain, 1.0, 0.0)
    if tested.monotonic and "reversal" in measures:
        flags += select(measures["reversal"], REVERSED, 1.0, 0.0)
    if tested.deformations and DEFORMATION[0] in measures:
        flags += tested.deformations.is_outside(*deformation_of(tested, measures))
    if tested.rate and "rate" in measures:
        while_flowing += beyond(measures["rate"], *tested.rate)
    if tested.stress_states and STRESS_STATE[0] in measures:
        while_flowing += tested.stress_states.is_outside(*(measures[n] for n in STRESS_STATE))
    if "flow" in measures:
        flags += select(
            measures["flow"], 0.0, where(measures["total"] > FLOWING, while_flowing, 0.0), 0.0
        )
    return flags
