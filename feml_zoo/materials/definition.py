"""What a material is, apart from what can be done with it: slots, named state, and one update."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from types import SimpleNamespace
from typing import ClassVar, Self

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import InputError
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.tensors import Tensor
from feml_zoo.materials.cards import PlasticCard
from feml_zoo.materials.point import Point
from feml_zoo.materials.slots import Law, Slot
from feml_zoo.materials.state import PER_VOLUME, Kind, numbered, one_by_one
from feml_zoo.materials.tested import Tested
from feml_zoo.operators.model import Frozen, Model

Result = tuple[Tensor, dict[str, Numeric]]


@dataclass(frozen=True, eq=False, repr=False)
class Definition(Model):
    """The part of ``Material`` that tracing, driving and solids read."""

    kind: ClassVar[str] = "material"
    """The name under which it is saved. By default, the name of the class."""
    measure: ClassVar[str] = "small"
    """"small" and "green" read ``point.strain``; "logarithmic" reads ``point.F``."""
    summary: ClassVar[str] = ""
    physics: ClassVar[str] = "other material"
    """Its heading in the catalogue."""
    state: ClassVar[dict[str, Kind]] = {}
    outputs: ClassVar[dict[str, Kind]] = {}
    """What the update gives beside its state, to be read as fields."""
    step_limits: ClassVar[dict[str, float]] = {}
    """By how much a field that lags by one step may grow in a step."""
    doubts: ClassVar[dict[str, str]] = {}
    """For a scalar output, what a solid warns of once it is above 1e-6 anywhere."""
    absent: ClassVar[tuple[str, ...]] = ()
    """Fields of kindred materials, which ``drive`` gives as zeros."""
    terms: ClassVar[tuple[str, ...]] = ()
    """Slots that are terms of one sum, so that a textbook law in one takes the place of all."""
    has_memory: ClassVar[bool] = False
    """Whether it relaxes or creeps, so that ``LoadStepper`` chooses its time steps by their
    error."""
    longest_step: ClassVar[float] = 0.02
    """Of logarithmic strain, in a test at one point."""

    declared_slots: ClassVar[dict[str, Slot]] = {}
    slots: ClassVar[tuple[str, ...]] = ()
    """The names of the slots that have inputs."""
    slot_lists: ClassVar[dict[str, list[str]]] = {}
    """The members of each slot that has a ``count``."""

    stress_unit: str | None = field(default=None, kw_only=True)
    length_unit: str | None = field(default=None, kw_only=True)
    allow_other_measure: bool = field(default=False, kw_only=True)
    allow_other_names: bool = field(default=False, kw_only=True)
    tested: Tested | None = field(default=None, kw_only=True)

    @classmethod
    def _merged(cls, name: str) -> dict[str, Numeric]:
        return {k: v for base in cls.__mro__[::-1] for k, v in vars(base).get(name, {}).items()}

    @classmethod
    def state_kinds(cls) -> dict[str, Kind]:
        """Each state variable, of this class and of its bases."""
        return one_by_one(cls._merged("state"))

    @classmethod
    def output_kinds(cls) -> dict[str, Kind]:
        """Each output, of this class and of its bases."""
        return cls._merged("outputs")

    @classmethod
    def state_lists(cls) -> dict[str, list[str]]:
        """The members of each list of state variables."""
        declared = cls._merged("state").items()
        return {name: numbered(name, kind.count) for name, kind in declared if kind.count}

    def update(self, point: Point) -> Result:
        """One implicit step at a ``point``: (the stress, the new state and the outputs by name).

        It is traced once, not run at each point, so branch with ``where`` and solve with ``root``.
        The stress is Cauchy's, or with ``measure = "green"`` the second Piola-Kirchhoff stress.
        """
        raise InputError(f"{type(self).__name__} has no update. Write one.")

    def derived(self, state: SimpleNamespace) -> dict[str, Numeric]:
        """Fields that follow from the committed scalars of the ``state``, as arrays or as UFL."""
        return {}

    def lag_limits(self) -> dict[str, float]:
        """The ``step_limits``, with any that this material's options add."""
        return dict(self.step_limits)

    def thermal_strain_at(self, point: Point) -> Value:
        """The strain, in each direction, that heat alone gives a ``point``."""
        return 0.0

    def amounts_scaled(
        self, point: Point, new: dict[str, Numeric], factor: Value
    ) -> dict[str, Numeric]:
        """The ``new`` values at a ``point``, with its energies multiplied by a ``factor``."""
        return new | {
            n: new[n] * factor for n in PER_VOLUME if n in self.output_kinds() and n in new
        }

    def typical_strain(self) -> float:
        """A strain at which things start to happen, for test values and plots."""
        return 0.003

    def native_card(self) -> PlasticCard | str:
        """The material in the terms of other solvers' own cards, or the reason why it is not."""
        return "the target has no card for this kind of material"

    def without_heat_loss(self) -> Self:
        """The same material, warmed by its own dissipation."""
        raise InputError(f"{type(self).__name__} does not warm itself, so it cannot be adiabatic.")

    def at_rest_at(self, temperature: float) -> Self:
        """The same material, free of stress at the ``temperature`` of a test's start, in kelvin."""
        return self

    def from_format_1(self, columns: list[Array], planar: bool) -> dict[str, list[Array]]:
        """The named readings in the ``columns`` of a state of format 1, ``planar`` or not."""
        raise InputError(f"{type(self).__name__} has no saved states of format 1.")

    @property
    def laws(self) -> dict[str, Law]:
        """What stands in each slot that has inputs."""
        return {slot: getattr(self, slot) for slot in self.slots}

    @property
    def operators(self) -> dict[str, Frozen]:
        """The slots that hold zoo operators."""
        return {slot: law for slot, law in self.laws.items() if isinstance(law, Frozen)}

    @property
    def unstated(self) -> set[str]:
        """The optional slots that hold their defaults."""
        optional = {name: slot for name, slot in self.declared_slots.items() if slot.optional}
        return {name for name, slot in optional.items() if getattr(self, name) == slot.default}

    @property
    def constants(self) -> tuple[str, ...]:
        """The names of the other slots, and of any options."""
        common = {f.name for f in fields(Definition)} | set(self.slots) | self.unstated
        names = tuple(f.name for f in fields(self) if f.name not in common and f.init)
        return (*names, "length_unit") if self.length_unit else names

    def with_laws(self, laws: Mapping[str, Law]) -> Self:
        """A copy with other laws or numbers in the slots that ``laws`` names."""
        return replace(self, **laws)  # type: ignore[arg-type]

    def quiet(self) -> Self:
        """The same material, silent about its envelopes."""
        laws: dict[str, Law] = {slot: law.quiet() for slot, law in self.operators.items()}
        return self.with_laws(laws | ({"tested": self.tested.quiet()} if self.tested else {}))

    @property
    def checks_its_tests(self) -> bool:
        """Whether it has an envelope of its own, and is not silent about that."""
        return self.tested is not None and self.tested.outside != "ignore"
