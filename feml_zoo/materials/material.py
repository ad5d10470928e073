"""``Material``: named state, slots, and one update. All else follows from those."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import MISSING, dataclass, field, fields
from functools import partial, wraps
from numbers import Real
from typing import TYPE_CHECKING, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from feml_zoo import units
from feml_zoo.arrays import Expr
from feml_zoo.errors import InputError, check_choice, needing_extras
from feml_zoo.files import Json
from feml_zoo.materials import conversion, driver, following, oscillation
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.loading import Loading
from feml_zoo.materials.points import MaterialPoints
from feml_zoo.materials.slots import Law, Slot
from feml_zoo.operators.learned import Unfrozen
from feml_zoo.operators.model import Frozen
from feml_zoo.operators.record import MEASURES

if TYPE_CHECKING:
    from feml_zoo.solids.solid import Solid

KINDS: dict[str, type["Material"]] = {}
"""Every class of material that this process has defined, by the name that it is saved under."""
_RESERVED = ("stress", "von_mises")


@dataclass(frozen=True, eq=False, repr=False)
class Material(Definition):
    """The base of every material. A subclass declares slots and state, and writes ``update``.

    Its slots are its arguments, in their order. By keyword it also takes:

    Args:
        stress_unit: The unit of the stresses that are given as numbers. By default, that of the
            operators. Times are in seconds, and temperatures in kelvin.
        length_unit: The same for lengths, if any slot has one.
        allow_other_measure: Accept an operator that was learned in another strain measure.
        allow_other_names: Accept one whose input or output is named for another quantity.
        tested: What its tests covered, if it is to warn outside that.
        record: Its name, its version and its provenance.
    """

    if TYPE_CHECKING:

        def __init__(self, *slots: Law, **options: object) -> None: ...

    def __init_subclass__(cls) -> None:
        check_choice("strain measure", cls.measure, MEASURES)
        if len(inspect.signature(cls.update).parameters) != 2:
            raise InputError(f"{cls.__name__}.update must take one argument, the point.")
        declared = {name: slot for name, slot in vars(cls).items() if isinstance(slot, Slot)}
        combines = len(cls.__bases__) > 1
        overrides = any(name[:2] != "__" and hasattr(cls.__mro__[1], name) for name in vars(cls))
        if "kind" in vars(cls) or declared or combines or overrides:
            cls._register(vars(cls).get("kind", cls.__name__))
        new_slots = cls._declare(declared)
        if new_slots or combines:
            annotations = vars(cls).get("__annotations__", {})
            cls.__annotations__ = dict.fromkeys(new_slots, Law) | annotations
            for name, slot in new_slots.items():
                setattr(cls, name, field(default=slot.default, kw_only=slot.default is not MISSING))
            dataclass(frozen=True, eq=False, repr=False)(cls)
            if cls.slot_lists:
                cls.__init__ = _taking_lists(cls)  # type: ignore[method-assign]

    @classmethod
    def _declare(cls, declared: dict[str, Slot]) -> dict[str, Slot]:
        """Join a class's own slots to those of its bases. Returns them, with lists spelt out."""
        new_slots, lists = dict[str, Slot](), {}
        for name, slot in declared.items():
            new_slots |= (members := slot.members(name))
            if slot.count is not None:
                lists[name] = list(members)
                setattr(cls, name, property(partial(_values_of, names=lists[name])))
        cls._own_slots, cls._own_lists = new_slots, lists  # type: ignore[attr-defined]
        cls.declared_slots, cls.slot_lists = cls._merged("_own_slots"), cls._merged("_own_lists")
        cls.slots = tuple(name for name, slot in cls.declared_slots.items() if slot.of)
        names = [*cls.declared_slots, *cls.slot_lists, *cls.state_kinds(), *cls.output_kinds()]
        for name in names:
            if names.count(name) > 1 or name in _RESERVED or name in dir(Material):
                raise InputError(f"{cls.__name__} cannot use the name {name!r}, which is taken.")
        return new_slots

    @classmethod
    def _register(cls, kind: str) -> None:
        if kind in KINDS and KINDS[kind].__module__.startswith("feml_zoo."):
            raise InputError(f"The kind {kind!r} is one of ours. Give the class another `kind`.")
        cls.kind, KINDS[kind] = kind, cls
        if "summary" not in vars(cls):
            cls.summary = (vars(cls).get("__doc__") or cls.__name__).strip().partition("\n")[0]

    def __post_init__(self) -> None:
        for name, slot in self.declared_slots.items():
            slot.check(name, getattr(self, name), by_name=not self.allow_other_names)
        for unit, like in ((self.stress_unit, "Pa"), (self.length_unit, "m")):
            units.factor(unit or like, like)
        for law in self.operators.values():
            object.__setattr__(self, "stress_unit", conversion.common_stress_unit(self, law))
            if law.measure not in (None, self.measure) and not self.allow_other_measure:
                raise InputError(
                    f"{law.name} was learned as {MEASURES[str(law.measure)]}, but "
                    f"{type(self).__name__} uses {MEASURES[self.measure]}. Use a material of that "
                    "measure, or pass allow_other_measure=True if strains stay small enough for "
                    "the two to agree."
                )

    def freeze(self, **record: Json) -> Self:
        """The material with each trainable law frozen. ``record``: name, description, data, ..."""
        name, parts = record.get("name", self.name), {}
        for slot in self.declared_slots:
            if isinstance(law := getattr(self, slot), Unfrozen):
                parts[slot] = law.freeze(**record | {"name": f"{name[:50]}_{slot}"})
        return self.with_laws(parts).described(**record)

    def drive(
        self,
        strains: ArrayLike | None = None,
        *,
        deformation_gradients: ArrayLike | None = None,
        times: ArrayLike | None = None,
        temperature: ArrayLike | None = None,
    ) -> driver.Response:
        """Take one point from rest along a path, with NumPy alone.

        Args:
            strains: Of shape (steps, 3, 3), in the material's own measure.
            deformation_gradients: Instead, of the same shape. They may rotate.
            times: The time at the end of each step, in seconds from 0.
            temperature: In kelvin: one number, or one for each step.

        Returns:
            ``stress``, ``von_mises``, and each state variable by its name, for each step. The
            stress is Cauchy's, or with ``measure = "green"`` the second Piola-Kirchhoff stress.
            The steps are taken as they are given.
        """
        result = driver.drive(self, strains, deformation_gradients, times, temperature)
        driver.warn_of_lag(self, result)
        return result

    def homogeneous(
        self,
        mode: str,
        strains: ArrayLike | None = None,
        *,
        stresses: ArrayLike | None = None,
        times: ArrayLike | None = None,
        temperature: ArrayLike = 293.15,
        adiabatic: bool = False,
        direction: ArrayLike = (1, 0, 0),
        prestretch: float | None = None,
    ) -> driver.Response:
        """A standard test at one point, with NumPy alone. The free directions carry no stress.

        Args:
            mode: "uniaxial", "equibiaxial", "biaxial", "planar", "confined" or "simple_shear".
            strains: Any history of engineering strain, or of the amount of shear, from rest. In
                "biaxial" it has two columns, and so have the results.
            stresses: Instead, a history of nominal stress, in the material's unit.
            times: The time of each row, in seconds from 0. The load is ramped between rows.
            temperature: In kelvin: one number, or one for each row.
            adiabatic: Whether the material keeps the heat that it dissipates.
            direction: Of the load, in the material's axes.
            prestretch: In "simple_shear", the stretch between the sheared faces, put on first.

        Returns:
            ``strain``, ``nominal_stress``, ``true_stress``, ``lateral_strain``, and all that
            ``drive`` gives.
        """
        if (strains is None) == (stresses is None):
            raise InputError("Give either strains or stresses.")
        control, path = ("strain", strains) if stresses is None else ("stress", stresses)
        loading = Loading(mode, control, path, times, temperature, direction, prestretch)
        return following.run(self.without_heat_loss() if adiabatic else self, loading)

    def complex_modulus(
        self, frequencies: ArrayLike, temperature: ArrayLike = 293.15, *, shear: bool = False
    ) -> NDArray[np.complex128]:
        """Young's modulus in a small oscillation about rest: storage + i × loss, in the stress
        unit.

        Args:
            frequencies: In Hz.
            temperature: In kelvin: one number, or one for each frequency.
            shear: Whether to give the shear modulus instead.
        """
        return oscillation.complex_modulus(self, frequencies, temperature, shear)

    def attach(self, u: Expr, kinematics: str | None = None, **options: Expr) -> "Solid":
        """Put the material on the mesh of the displacement ``u``.

        Args:
            u: A Function, a part of a mixed one, or an expression of one.
            kinematics: "3d", "plane_strain" (the default in 2D), "plane_stress" or "axisymmetric".
            **options: ``subdomain``; ``temperature``, in kelvin; ``dt``, in seconds;
                ``orientation``, ``eigenstrain``, ``initial_stress``, ``quadrature_degree`` and
                ``mesh_unit``. The result's own docstring explains each.
        """
        with needing_extras():
            from feml_zoo.solids.solid import Solid

        return Solid(self, u, kinematics, **options)

    def points(
        self, count: int, *, plane_stress: bool = False, volumes: ArrayLike | None = None
    ) -> MaterialPoints:
        """The material at the quadrature points of any solver, with ``update`` and ``commit``.

        Args:
            count: Of the points.
            plane_stress: Whether each finds its own thickness, and reads only the plane of ∇u.
            volumes: What each stands for, to weigh the share of the body outside an envelope.
        """
        return MaterialPoints(self, count, plane_stress, volumes)

    def sample(self, seed: int) -> Self:
        """A plausible material for ``seed``. Operators trained together stay correlated."""
        uncertain = {slot: law for slot, law in self.operators.items() if law.posterior}
        if not uncertain:
            raise InputError(f"No operator of {self.name} has an error band to sample from.")
        drawn = self.with_laws({slot: law.sample(seed) for slot, law in uncertain.items()})
        name = f"{self.name[:50]}-sample{seed}"
        return drawn.described(name=name, metrics={}, sections=[], figures={})

    def in_units(self, system: str) -> Self:
        """The same material in the ``system`` "SI", "mm-N-s" or "in-lbf-s"."""
        converted = self.with_laws(conversion.converted_slots(self, system))
        numbers = all(
            isinstance(getattr(self, name), Real | Frozen) for name in self.declared_slots
        )
        if numbers and not KINDS.get(self.kind, Material).__module__.startswith("feml_zoo."):
            conversion.check_same_physics(self, converted)
        return converted


def _values_of(material: Material, names: list[str]) -> tuple[Law, ...]:
    return tuple(getattr(material, name) for name in names)


def _taking_lists(kind: type[Material]) -> Callable[..., None]:
    """The class's constructor, with each list of slots as one argument."""
    plain, lists = kind.__init__, kind.slot_lists
    list_of = {member: name for name, members in lists.items() for member in members}
    order = list(dict.fromkeys(list_of.get(f.name, f.name) for f in fields(kind) if not f.kw_only))

    @wraps(plain)
    def __init__(self: Material, *slots: Law, **options: Law) -> None:
        if len(slots) > len(order):
            raise InputError(f"{kind.__name__} takes, in this order: {', '.join(order)}.")
        given = dict(zip(order, slots)) | options
        for name in (name for name in lists if name in given):
            laws = given.pop(name)
            if not isinstance(laws, Sequence | np.ndarray) or len(laws) != len(lists[name]):
                raise InputError(f"{kind.__name__} takes a list of {len(lists[name])} as {name}.")
            given |= zip(lists[name], laws)
        plain(self, **given)

    return __init__
