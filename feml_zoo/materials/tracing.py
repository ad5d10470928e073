"""One step of a material as a graph, with all that is applied to every material alike."""

import copy
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from numbers import Real
from types import SimpleNamespace

import numpy as np

from feml_zoo.arrays import Array, Numeric, is_ufl
from feml_zoo.errors import InputError, ZooWarning
from feml_zoo.kernels import graph
from feml_zoo.kernels.binding import Binding, FieldError
from feml_zoo.kernels.functions import checked, exp, log, where
from feml_zoo.kernels.graph import Node, Value, select
from feml_zoo.kernels.loops import Loop, needs
from feml_zoo.kernels.program import Program
from feml_zoo.kernels.roots import NAN, root
from feml_zoo.kernels.source import Guard, guards
from feml_zoo.kernels.tensors import (
    I,
    Tensor,
    as_symmetric,
    cofactor,
    det,
    exponential,
    is_planar,
    spherical,
    swelling,
    sym,
    trace,
    von_mises,
)
from feml_zoo.materials.callables import traced_function
from feml_zoo.materials.definition import Definition, Result
from feml_zoo.materials.point import Conditions, Point, Smoothed
from feml_zoo.materials.slots import Law, Slot
from feml_zoo.materials.state import Kind, Layout, Scalar, Symmetric
from feml_zoo.operators.learned import Learned, Unfrozen

_INSTANT = 1e-20  # seconds in which an initial stress is put on


class SlotFunction:
    """What an update finds in a slot that has inputs. It notes them, for the envelope."""

    def __init__(self, name: str, slot: Slot, law: Law) -> None:
        self.name, self.slot, self.law, self.noting = name, slot, law, True
        self._positions: list[int] = []
        self.operators: list[tuple[Learned, list[int]]] = []
        """Each operator that the slot holds or calls, and the slot's inputs that it is given."""
        binding = Binding.current()
        if isinstance(law, Real) or is_ufl(law):
            value = binding.value(law)
            self.function: Callable[..., Value] = lambda: value
        elif isinstance(law, Learned):
            self._positions, self.function = slot.positions(name, law), law.traced
            self.operators = [(law, self._positions)] if self._positions else []
        else:
            assert callable(law)
            self._positions, binding.calls = slot.positions(name, law), []
            self.function = traced_function(law, len(self._positions))
            self.operators = list(_called_with_plain_inputs(binding, len(self._positions)))
        self.takes = [list(slot.of)[i] for i in self._positions]
        """The names of the inputs that the law does take."""

    def __call__(self, *given: Value) -> Value:
        if len(given) != len(self.slot.of):
            raise InputError(f"The slot {self.name} is a function of: {', '.join(self.slot.of)}.")
        x = [checked(entry) for entry in given]
        result = self.function(*(x[i] for i in self._positions))
        return graph.node("use", result, *x, detail=self.name) if self.noting else result


def _called_with_plain_inputs(binding: Binding, count: int) -> Iterator[tuple[Learned, list[int]]]:
    """The operators that a user's function called on its own arguments, and on which of them."""
    places = {graph.key(x): i for i, x in enumerate(graph.inputs("argument", count))}
    for law, arguments in binding.calls:
        if isinstance(law, Learned) and all(graph.key(x) in places for x in arguments):
            yield law, [places[graph.key(x)] for x in arguments]
        elif isinstance(law, Unfrozen):
            warnings.warn(
                f"The law of the {law.output.name} is called on an expression within a function, "
                "so what it is given cannot be followed: its span will not adapt, and freeze will "
                "need envelope=. Call it on the function's own arguments, or put it in the slot.",
                ZooWarning,
                stacklevel=2,
            )


@contextmanager
def unnoted(material: Definition) -> Iterator[None]:
    """Within an update: for a look at the laws that the stress does not depend on."""
    functions = [getattr(material, name) for name in material.slots]
    for function in functions:
        function.noting = False
    try:
        yield
    finally:
        for function in functions:
            function.noting = True


def stand_in(name: str, slot: Slot, law: Law) -> Numeric:
    """What an update finds in a slot: a function, or a traced number."""
    function = SlotFunction(name, slot, law)
    return function if slot.of else function.function()


def with_lists(material: Definition, update: Callable[[Point], Result], point: Point) -> Result:
    """An update that reads and gives each list of state variables as a whole, as one that does
    so member by member."""
    lists, old = material.state_lists(), dict(vars(point.old))
    old |= {
        name: tuple(old[m] for m in members) for name, members in lists.items() if members[0] in old
    }
    result = update(replace(point, old=SimpleNamespace(**old)))
    stress, new = (result, {}) if isinstance(result, Tensor) else result
    new = dict(new)
    for name in (name for name in lists if name in new):
        values = new.pop(name)
        if not isinstance(values, Sequence) or len(values) != len(lists[name]):
            raise InputError(f"The update must give a list of {len(lists[name])} as {name!r}.")
        new |= zip(lists[name], values)
    return stress, new


def _less_eigenstrain(smoothed: Smoothed, undone: Tensor, conditions: Conditions) -> Smoothed:
    """The smoothed change of volume, less that of the eigenstrain, which is smoothed alike."""
    shrinking = swelling(undone)
    if conditions.eigenstrain is not None and conditions.smoothed_growth is not None:
        uneven = trace(conditions.eigenstrain) - conditions.smoothed_growth
        shrinking += (1 + shrinking) * (exp(uneven) - 1)

    def mechanical(always: bool) -> Value | None:
        total = smoothed(always)
        return None if total is None else total + shrinking + total * shrinking

    return mechanical


@dataclass(frozen=True)
class Step:
    gradient: Tensor
    """∇u, with the change of thickness in plane stress."""
    stress: Tensor
    """In the material's own measure."""
    flux: Tensor
    """Work-conjugate to ∇u: at finite strain, the first Piola-Kirchhoff stress."""
    cauchy: Tensor
    new: dict[str, Numeric]
    """The state and the outputs, by name."""


class Tracer:
    """Use it within ``binding.tracing()``. The old state is the group of inputs "state"."""

    def __init__(self, material: Definition, conditions: Conditions, planar: bool = False) -> None:
        self.material, self.conditions = material, conditions
        self.traced = copy.copy(material)
        for name, slot in material.declared_slots.items():
            object.__setattr__(self.traced, name, stand_in(name, slot, getattr(material, name)))
        c = conditions
        self.planar = planar and is_planar(c.orientation, c.eigenstrain, c.initial_stress)
        self.layout = Layout(material.state_kinds(), self.planar)
        self.old = graph.inputs("state", self.layout.size)
        self._eigenstrain = c.eigenstrain
        if c.initial_stress is not None:
            self._eigenstrain = (c.eigenstrain or spherical(0.0)) - self._prestrain(
                c.initial_stress
            )

    def _prestrain(self, stress: Tensor) -> Tensor:
        """The strain at which the virgin material carries this stress."""
        entries, virgin = self.layout.entries, [0.0] * self.layout.size
        start = replace(
            self.conditions,
            dt=_INSTANT,
            temperature=self.conditions.initial_temperature,
            smoothed_temperature=self.conditions.smoothed_initial_temperature,
        )

        def step(*strain: Value) -> Step:
            eigenstrain = -Tensor.of(entries, strain, symmetric=True)
            return self._respond(spherical(0.0), None, virgin, eigenstrain, start)

        strain = root(
            lambda *x: tuple((step(*x).stress - stress)[index] for index in entries),
            start=(0.0,) * len(entries),
        )
        new = step(*strain).new
        flow = sum((new[name] for name, kind in self.layout.kinds.items() if kind.rising), 0.0)
        return Tensor.of(entries, [where(flow > 1e-9, NAN, x) for x in strain], symmetric=True)

    def _respond(
        self,
        gradient: Tensor,
        smoothed: Smoothed | None,
        old: Sequence[Value],
        eigenstrain: Tensor | None,
        conditions: Conditions,
    ) -> Step:
        measure, state = self.material.measure, SimpleNamespace(**self.layout.unpack(old))
        if measure == "logarithmic":
            undone = spherical(0.0) if eigenstrain is None else exponential(-eigenstrain) - I
            mechanical = gradient + undone + gradient @ undone
            mean = smoothed and _less_eigenstrain(smoothed, undone, conditions)
            point = Point(state, conditions, gradient=mechanical, smoothed=mean)
        else:
            strain = sym(gradient) - (eigenstrain or spherical(0.0))
            if measure == "green":
                strain += as_symmetric(gradient.T @ gradient) * 0.5
            point = Point(state, conditions, own_strain=strain)
        stress, new = self._checked(with_lists(self.traced, self.traced.update, point))
        if measure == "logarithmic" and eigenstrain is not None:
            new = self.traced.amounts_scaled(point, new, exp(trace(eigenstrain)))
        F = I + gradient
        if measure == "green":
            return Step(gradient, stress, F @ stress, as_symmetric(F @ stress @ F.T) / det(F), new)
        return Step(
            gradient, stress, stress if measure == "small" else stress @ cofactor(F), stress, new
        )

    def _checked(self, result: Result) -> tuple[Tensor, dict[str, Numeric]]:
        stress, new = result
        names = [*self.layout.kinds, *self.material.output_kinds()]
        if not isinstance(stress, Tensor) or sorted(new) != sorted(names):
            raise InputError(
                f"{type(self.material).__name__}.update must return the stress tensor and a dict "
                f"of: {', '.join(names) or 'nothing'}. It gave: {', '.join(new) or 'nothing'}."
            )
        return as_symmetric(stress), new

    def step(
        self,
        gradient: Tensor,
        smoothed: Smoothed | None = None,
        plane_stress: bool = False,
    ) -> Step:
        """From the old state to the displacement gradient ∇u."""
        if not plane_stress:
            return self._respond(gradient, smoothed, self.old, self._eigenstrain, self.conditions)
        c = self.conditions
        if not is_planar(c.orientation, c.eigenstrain, c.initial_stress):
            raise InputError(
                "In plane stress, the orientation, the eigenstrain and the initial stress may not "
                "shear out of the plane. Give them as 2 × 2 tensors, or use a 3D mesh."
            )
        h, small = gradient, self.material.measure == "small"

        def thinned(strain: Value) -> Step:
            return self.step(h + Tensor.of([(2, 2)], [strain if small else exp(strain) - 1]))

        if self.material.measure == "green":  # its plastic strain is traceless in Green strain
            area = 2 * (h[0, 0] + h[1, 1]) + sum(h[i, j] ** 2 for i in (0, 1) for j in (0, 1))
            return self._thinned_in_green_strain(h, -0.5 * area)
        start = -(h[0, 0] + h[1, 1]) if small else -log(det(I + h))
        return thinned(root(lambda strain: thinned(strain).stress[2, 2], start=start))

    def _thinned_in_green_strain(self, h: Tensor, start: Value) -> Step:
        """The unknown is E₃₃ itself, which may pass −½, where no thickness has it."""

        def thinned(strain: Value) -> Step:
            eigenstrain = (self._eigenstrain or spherical(0.0)) - Tensor.of([(2, 2)], [strain])
            return self._respond(h, None, self.old, eigenstrain, self.conditions)

        strain = root(lambda x: thinned(x).stress[2, 2], start=start)
        step, stretch = thinned(strain), (1 + 2 * strain) ** 0.5
        gradient = h + Tensor.of([(2, 2)], [stretch - 1])
        return replace(step, gradient=gradient, cauchy=step.cauchy / stretch)

    def readings(self, step: Step) -> tuple["Readings", list[Value]]:
        """All that is kept of a step. The state comes first."""
        slots = {name: getattr(self.traced, name).operators for name in self.material.slots}
        layout = Readings(self.material, self.planar, slots)
        values: dict[str, Numeric] = step.new | {
            "stress": step.stress,
            "von_mises": von_mises(step.stress),
        }
        row = Layout(layout.results, self.planar).pack(values)
        values |= dict.fromkeys(layout.ranges, NAN)
        for use, guard in uses_in(row):
            for i, x in enumerate(use.args[1:]):
                for a, b, holds in guard.values():
                    x = select(a, b, *((x, NAN) if holds else (NAN, x)))
                for end, sign in (("least", -1), ("greatest", 1)):
                    name = f"{use.detail} {i} {end}"
                    known = values[name]  # NaN where no use has been met
                    further = select(sign * x, sign * known, x, known)
                    values[name] = select(abs(known), -1.0, further, x)
        return layout, layout.pack(values)


class Readings(Layout):
    """The state, the stress, the outputs; and the range of each input of each slot, or NaN."""

    def __init__(
        self,
        material: Definition,
        planar: bool,
        operators: Mapping[str, list[tuple[Learned, list[int]]]],
    ) -> None:
        self.material, self._operators = material, operators
        own = {"stress": Symmetric, "von_mises": Scalar}
        self.results: Mapping[str, Kind] = material.state_kinds() | own | material.output_kinds()
        self.ranges = [
            f"{name} {i} {end}"
            for name in material.slots
            for i in range(len(material.declared_slots[name].of))
            for end in ("least", "greatest")
        ]
        super().__init__({**self.results, **dict.fromkeys(self.ranges, Scalar)}, planar)
        self.finite = self.size - len(self.ranges)
        """How many of the first entries are finite after a step that converged."""

    def inputs(self, rows: Array) -> dict[Learned, Array]:
        """For each operator, frozen or trainable, the rows of inputs that it was given."""
        stacked = {law: np.vstack(list(x)) for law, x in self.inputs_by_row(rows).items()}
        return {law: x[~np.isnan(x).any(axis=1)] for law, x in stacked.items()}

    def inputs_by_row(self, rows: Array) -> dict[Learned, Array]:
        """The same, of shape (uses, rows, inputs), with NaN where it was not called."""
        found: dict[Learned, list[Array]] = {}
        for slot, operators in self._operators.items():
            for law, taken in operators:
                for end in ("least", "greatest"):
                    columns = [self.first[f"{slot} {i} {end}"] for i in taken]
                    found.setdefault(law, []).append(rows[:, columns])
        return {law: np.array(uses) for law, uses in found.items()}


def probed(material: Definition, name: str, inputs: Sequence[float]) -> list[float]:
    """The values of one slot, with each of ``inputs`` given to all its inputs. A
    field gives none."""
    slot, binding = material.declared_slots[name], Binding(exact=True)
    try:
        with binding.tracing():
            law, x = stand_in(name, slot, getattr(material, name)), graph.inputs("motion", 1)
            program = Program.of([law(*x * len(slot.of)) if slot.of else law])
    except FieldError:
        return []
    given = binding.given() | {"motion": np.array(inputs)[:, None]}
    return program(given, binding.laws(), compiled=False)[:, 0].tolist()


def uses_in(
    outputs: Sequence[Value], within: Guard | None = None, seen: set[int] | None = None
) -> Iterator[tuple[Node, Guard]]:
    """Each call of a slot, with the branches that it lies in. In a root, at the root."""
    seen = set() if seen is None else seen
    order = graph.in_order(outputs, lambda n: () if n.serial in seen else needs(n))
    found = guards(order, outputs)
    for n in order:
        if n.op not in ("use", "loop") or n.serial in seen:
            continue
        guard = (within or {}) | found[n]
        if n.op == "loop" or not guard:
            seen.add(n.serial)
        if n.op == "use":
            yield n, guard
        else:
            yield from uses_in(Loop(n).at_root(Loop(n).residuals), guard, seen)
