"""The kinds of material that the package ships, by the names that checkpoints and recipes use."""

import re
from collections.abc import Callable, Collection, Mapping

from feml_zoo.files import Json
from feml_zoo.materials.anisotropy import FiniteStrainHill, Hill
from feml_zoo.materials.branches import Branches
from feml_zoo.materials.creep import Creep, FiniteStrainCreep
from feml_zoo.materials.cyclic import Cyclic, FiniteStrainCyclic
from feml_zoo.materials.damage import PREFIX, damaged_kind
from feml_zoo.materials.data_sheets import DataSheet, hardening_of
from feml_zoo.materials.elasticity import Elastic
from feml_zoo.materials.hyperelasticity import Hyperelastic
from feml_zoo.materials.learning import Wish, slot_giving
from feml_zoo.materials.material import KINDS, Material
from feml_zoo.materials.plasticity import J2, Elastoplastic, FiniteStrainPlastic
from feml_zoo.materials.slots import Law
from feml_zoo.materials.tensile_curves import TensileCurves
from feml_zoo.materials.tested import Tested
from feml_zoo.materials.thermal import FiniteStrainThermoplastic, Thermoplastic
from feml_zoo.materials.viscoelasticity import Prony, Viscoelastic, ViscoHyperelastic

MODELS: dict[str, type[Material]] = {
    "finite_strain": FiniteStrainPlastic,
    "small_strain": Elastoplastic,
    "elastic": Elastic,
    "thermoplastic": FiniteStrainThermoplastic,
    "small_strain_thermoplastic": Thermoplastic,
    "cyclic": FiniteStrainCyclic,
    "small_strain_cyclic": Cyclic,
    "hill": FiniteStrainHill,
    "small_strain_hill": Hill,
    "hyperelastic": Hyperelastic,
    "viscoelastic": Viscoelastic,
    "prony": Prony,
    "visco_hyperelastic": ViscoHyperelastic,
    "creep": FiniteStrainCreep,
    "small_strain_creep": Creep,
}
"""By their names in a recipe."""


def kind_named(name: str) -> type[Material]:
    """The class that is saved under this name. Raises KeyError if there is none."""
    if name not in KINDS and name.startswith(PREFIX):
        return damaged_kind(KINDS[name.removeprefix(PREFIX)])
    base, _, count = name.rpartition(":")
    if name not in KINDS and count.isdecimal() and issubclass(kind := KINDS[base], Branches):
        return kind.with_branches(int(count))
    return KINDS[name]


def kind_for(model: str | None, slots: Collection[str]) -> type[Material]:
    """The class that a recipe means by this ``model``, or by none, if it fills these slots."""
    # The first letters are enough, so that a misspelt key is answered as a plastic material's.
    plastic = any(name.startswith("hard") for name in slots)
    if not plastic and model in (None, "small_strain"):
        return Elastic
    return MODELS[model or "finite_strain"]


def options_of(kind: type[Material]) -> list[str]:
    """The keys of a recipe that say how the class is built, beside its slots."""
    return ["branches"] if issubclass(kind, Branches) else []


def with_implied_parts(kind: type[Material], entries: Mapping[str, Json]) -> type[Material]:
    """The class with nonlocal damage, or with so many branches, if a recipe's entries ask."""
    if "branches" in entries and issubclass(kind, Branches):
        kind = kind.with_branches(entries["branches"])
    damaged = "hazard_rate" in entries and "hazard_rate" not in kind.declared_slots
    return damaged_kind(kind) if damaged else kind


def may_rupture(kind: type[Material]) -> bool:
    """Whether its strain can run away under a constant load, as in tertiary creep."""
    return issubclass(kind, Creep)


def name_ending(kind: type[Material]) -> str:
    """Of a material that a recipe learns, unless the recipe names it."""
    if issubclass(kind, J2):
        return "elastoplastic"
    if kind.has_memory:
        return "creep" if may_rupture(kind) else "viscoelastic"
    return re.sub(r"[^a-z0-9]", "", kind.kind.lower().rpartition("_")[2]) or "material"


def is_linear(kind: type[Material]) -> bool:
    """Whether it is, or so nearly that a few steps follow any curve."""
    return issubclass(kind, Elastic)


def linear_probe(kind: type[Material], given: Mapping[str, Law | Wish]) -> Material:
    """With a modulus of 1, for the one solve that turns a specimen's data into scales."""
    poisson = given.get(slot_giving(kind.declared_slots, "Poisson's ratio") or "", 0.45)
    return Elastic(1.0, poisson if isinstance(poisson, float) else 0.3)


def family_of(
    curves: TensileCurves,
    proof: float,
    strength: float,
    young: float,
    ratio: float,
    unit: str,
    **words: Json,
) -> Material:
    """That of these ``curves``. As it stands, it has this ``proof`` stress and ``strength``."""
    law = hardening_of(curves, proof, strength, None, young, unit)
    law = law.described(**words | {"name": f"{words['name']}_hardening"})
    kind: Callable[..., Material] = DataSheet  # its slots are its first arguments
    return kind(young, ratio, law, curves=curves, tested=Tested(monotonic=True)).described(**words)
