"""A material's step as each host calls it: the same graph, between that host's own arguments."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from feml_zoo.exports.sources import Literal
from feml_zoo.kernels import graph
from feml_zoo.kernels.binding import Tabulated
from feml_zoo.kernels.calculus import Forward, directions
from feml_zoo.kernels.functions import sqrt
from feml_zoo.kernels.graph import Node, Value, select
from feml_zoo.kernels.tensors import FULL, SYMMETRIC, I, Tensor, det, inverse
from feml_zoo.materials.material import Material
from feml_zoo.materials.measures import flag_of, measures_of
from feml_zoo.materials.point import Conditions
from feml_zoo.materials.state import Layout
from feml_zoo.materials.tracing import Readings, Step, Tracer


@dataclass(frozen=True)
class Routine:
    """It reads the groups "motion" (F, or the strain; by rows), "state", "around" (the time step,
    the temperature, and that at the start or 0) and "axes" (the material's, by rows).
    """

    stress: list[Value]
    """Cauchy's, in the order 11, 22, 33, 12, 13, 23."""
    state: list[Value]
    extras: list[Value]
    """Whether a law left its envelope; the energy, the dissipation, the thickness strain, and the
    heat that is given off in a second. Amounts are for each unit of the present volume."""
    slopes: list[Value]
    """Of the stress and then of that heat, along ``directions``: changes of strain in the stress's
    order, with engineering shear."""
    thermal: list[Value]
    """The slopes of the same by the temperature."""
    layout: Layout


def _outside(readings: Readings, row: Sequence[Value]) -> Value:
    flags: Value = 0.0
    for slot, law in readings.material.operators.items():
        taken = readings.material.declared_slots[slot].positions(slot, law)
        for end in ("least", "greatest"):
            flags += law.is_outside(*(row[readings.first[f"{slot} {i} {end}"]] for i in taken))
    return select(flags, 0.5, 1.0, 0.0)


def _change_of_strain() -> Tensor:
    """Along the six directions, with engineering shear."""
    rates = [d if i == j else 0.5 * d for d, (i, j) in zip(directions(6), SYMMETRIC)]
    return Tensor.of(SYMMETRIC, rates, symmetric=True)


def _triangular_root(C: Tensor) -> Tensor:
    """The upper triangular F with FᵀF = C. Any other differs from it by a rigid turn."""
    f: dict[tuple[int, int], Value] = {}
    for i, j in ((0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)):
        rest = C[i, j] - sum(f[k, i] * f[k, j] for k in range(i))
        f[i, j] = sqrt(rest) if i == j else rest / f[i, i]
    return Tensor.of(list(f), list(f.values()))


class Host:
    """Traces one material for an export. ``laws`` lists its tables once that is done."""

    def __init__(self, material: Material) -> None:
        self.material, self.binding = material, Literal()
        self._dt, self._temperature, first = graph.inputs("around", 3)
        axes = Tensor.of(FULL, graph.inputs("axes", 9))
        self.conditions = Conditions(self._dt, self._temperature, axes, rest_temperature=first)
        keeps_heat = "warming" in material.lag_limits()
        self.gives_heat = "heat" in material.output_kinds() and not keeps_heat

    @property
    def laws(self) -> list[Tabulated]:
        return self.binding.tabulated

    def _row_and_flag(self, tracer: Tracer, step: Step) -> tuple[list[Value], Value]:
        readings, row = tracer.readings(step)
        outside = _outside(readings, row)
        if self.material.tested:
            untested = flag_of(self.material.tested, measures_of(tracer, step))
            outside = select(untested, 0.5, 1.0, outside)
        return row, outside

    def in_green_strain(self) -> Routine:
        """As CalculiX calls it: "motion" is that strain, and the stress the second
        Piola-Kirchhoff."""
        nodes, small = graph.inputs("motion", 9), self.material.measure == "small"
        motion = Tensor.of(FULL, nodes)
        strain = Tensor(lambda i, j: motion[i, j], True)
        with self.binding.tracing():
            tracer, F = Tracer(self.material, self.conditions), _triangular_root(I + strain * 2.0)
            step = tracer.step(strain if small else F - I)
            row, outside = self._row_and_flag(tracer, step)
        stress = [(step.stress if small else inverse(F) @ step.flux)[index] for index in SYMMETRIC]
        change = _change_of_strain()
        slopes = Forward({x: change[index] for x, index in zip(nodes, FULL)})(stress)
        return Routine(stress, row[: tracer.layout.size], [outside], slopes, [], tracer.layout)

    def routine(self, plane_stress: bool = False, tangent: bool = True) -> Routine:
        small, nodes = self.material.measure == "small", graph.inputs("motion", 9)
        motion, conditions = Tensor.of(FULL, nodes), self.conditions
        if plane_stress:
            flat = [(i, j) for i in (0, 1) for j in (0, 1)]
            motion = Tensor.of([*flat, (2, 2)], [*(motion[ij] for ij in flat), float(not small)])
            axes = Tensor.of([*flat, (2, 2)], [*(conditions.orientation[ij] for ij in flat), 1.0])
            conditions = replace(conditions, orientation=axes)
        with self.binding.tracing():
            tracer = Tracer(self.material, conditions)
            gradient = Tensor(lambda i, j: motion[i, j], True) if small else motion - I
            step = tracer.step(gradient, plane_stress=plane_stress)
            row, outside = self._row_and_flag(tracer, step)
        F, stress = I + step.gradient, [step.cauchy[index] for index in SYMMETRIC]
        volume = 1.0 if small else det(F)
        energies = [step.new.get(name, 0.0) / volume for name in ("energy", "dissipation")]
        heat = step.new["heat"] / (volume * self._dt) if self.gives_heat else 0.0
        slopes: list[Value] = []
        if tangent:
            # The Jaumann rate of Kirchhoff's stress over J: F changes by (change of strain) F.
            change = _change_of_strain() if small else _change_of_strain() @ motion
            seeds: dict[Node, Value] = {x: change[index] for x, index in zip(nodes, FULL)}
            slopes = [x / volume for x in Forward(seeds)([s * volume for s in (*stress, heat)])]
        thermal = Forward({self._temperature: 1.0})([*stress, heat]) if tangent else []
        extras = [outside, *energies, step.gradient[2, 2], heat]
        return Routine(stress, row[: tracer.layout.size], extras, slopes, thermal, tracer.layout)
