"""A whole recipe: its words for the card, and each of its tables."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, field

from feml_zoo.errors import InputError
from feml_zoo.files import Json, PathLike
from feml_zoo.materials.learning import FROM_TESTS
from feml_zoo.materials.material import Material
from feml_zoo.operators.record import DATA_KINDS, Data, Density, Record
from feml_zoo.recipes.reading.curves import CURVE_KEYS, read_groups
from feml_zoo.recipes.reading.frames import FIELD_KEYS, Frames, read_frames
from feml_zoo.recipes.reading.heating import Heating, read_heating
from feml_zoo.recipes.reading.keys import (
    ANY,
    LIST,
    NUMBER,
    TEXT,
    Keys,
    Mistakes,
    Reader,
    at_most,
    of_kind,
    one_of,
    read_recipe,
)
from feml_zoo.recipes.reading.material import Wanted, is_wish, read_material
from feml_zoo.recipes.reading.records import Group
from feml_zoo.recipes.reading.shapes import Shape, read_shape
from feml_zoo.recipes.reading.sweeps import SWEEP_KEYS, read_sweeps
from feml_zoo.units import SYSTEMS, factor

_LONGEST_ENDING = "_" * 14
_MECHANICAL, _THERMAL = (
    ("loading", "material", "curve", "sweep", "field"),
    ("heating", "region", "surface"),
)
_TOP = dict.fromkeys(("name", "version", "description", "licence"), TEXT)
_TOP |= {"family": TEXT, "designations": LIST}
_TOP |= {"known_from": TEXT, "limits": LIST, "units": one_of(*SYSTEMS), "seed": of_kind(int)}
_LOADING: dict[str, Reader] = {"direction": one_of("positive", "negative"), "steps": at_most(2000)}
_COMPARISON: dict[str, Reader] = dict.fromkeys(("only", "rivals", "strains"), LIST)
_COMPARISON["batches"] = at_most(100)
_COMPARISON["leave_out"] = one_of("temperature", "rate", "load", "mode", "specimen", "end")
_COMPARISON["score"] = one_of("peak", "mean curve", "relative", "path", "time")
_SUPPORTS = {"fixed": LIST, "measured": LIST, "moved": ANY, "pulled": ANY}
_SUPPORTS |= {"force_factor": NUMBER, "displacement_factor": NUMBER}


@dataclass
class Reading:
    keys: Keys
    name: str = ""
    seed: int = 0
    words: dict[str, Json] = field(default_factory=dict)
    options: dict[str, Json] = field(default_factory=dict)
    shape: Shape = field(init=False)
    material: Wanted = field(init=False)
    loading: Keys = field(init=False)
    groups: list[Group] = field(default_factory=list)
    fields: list[Frames] = field(default_factory=list)
    heated: Heating | None = None
    comparison: Keys = field(init=False)
    known_from: float | None = None
    """In a heating test, the temperature below which its author does not trust the law."""

    def with_parts(self, **parts: object) -> "Reading":
        other = copy.copy(self)
        vars(other).update(parts)
        return other

    @property
    def leaves_the_choice(self) -> bool:
        """Whether it asks for whichever law predicts best."""
        tables = self.heated.regions if self.heated else [self.material.keys]
        return any(is_wish(t, key) and t.get(key) == "best" for t in tables for key in t.entries)


def _words(keys: Keys, text: str) -> dict[str, Json]:
    data = keys.table("data", {})
    data.check(
        kind=one_of(*DATA_KINDS),
        origin=TEXT,
        credit=TEXT,
        licence=TEXT,
        density=TEXT,
        density_source=TEXT,
    )
    words = {
        "version": keys.get("version", str, "1.0.0"),
        "description": keys.get("description", str, ""),
        "licence": keys.get("licence", str, "MIT"),
        "limits": list(map(str, keys.get("limits", list, []))),
        "data": Data(
            data.get("kind", str, "unstated"),
            *(data.get(key, str, "") for key in ("origin", "credit", "licence")),
        ),
        "training": {"recipe": text},
    }
    if "family" in keys:
        words["family"] = keys.get("family", str)
    if "designations" in keys:
        words["designations"] = list(map(str, keys.get("designations", list)))
    if "density" in data:
        per_cubic_metre = data.quantity("density", "kg/m^3") * factor(keys.unit("kg/m^3"), "kg/m^3")
        words["density"] = Density(per_cubic_metre, data.get("density_source", str, "As stated."))
    # A bad name shows now, not after training.
    Record(keys.get("name", str, "x") + _LONGEST_ENDING, **words)
    return words


def words_of(keys: Keys, text: str, usual_units: str, **tables: Reader) -> dict[str, Json]:
    """The record of a recipe that simulates nothing, and has these ``tables``."""
    keys.check(["name"], **{k: _TOP[k] for k in _TOP if k != "known_from"}, data=ANY, **tables)
    keys.system = keys.choice("units", SYSTEMS, usual_units)
    return _words(keys, text) | {"name": keys.get("name", str)}


def _options(keys: Keys) -> dict[str, Json]:
    methods = one_of("gauss-newton", "lbfgs", "adam")
    keys.check(
        method=methods, iterations=at_most(10**5), refine=of_kind(bool), most_unknowns=of_kind(int)
    )
    return dict(keys.entries)


def _loading(keys: Keys, shape: Shape) -> Keys:
    own = not (shape.loading or shape.is_point)
    needed = ["fixed"] if own and "measured" not in keys else []
    keys.check(needed, **_LOADING | (_SUPPORTS if own else {}))
    if own and ("moved" in keys) == ("pulled" in keys):
        raise InputError("[loading] needs either 'moved' (a displacement) or 'pulled' (a force).")
    if not (
        keys.get("force_factor", float, 1) > 0 and keys.get("displacement_factor", float, 1) > 0
    ):
        raise InputError("[loading]: the factors must be above zero.")
    return keys.within(shape.loading | keys.entries)


def _mechanical(
    found: Reading,
    data_folder: PathLike | None,
    read: Callable[[Keys], Wanted],
    mistakes: Mistakes,
) -> None:
    keys, point = found.keys, found.keys.within({"shape": "point"}, "[specimen]")
    material, loading, conditions = None, None, set()
    with mistakes.noting():
        if "material" in keys or not mistakes.found:
            found.material = material = read(keys)
            conditions = material.conditions()
    with mistakes.noting():
        found.shape = read_shape(keys.table("specimen") if "specimen" in keys else point)
        if "orientation" in conditions:
            found.shape = found.shape.without_axisymmetry()
        found.loading = loading = _loading(keys.table("loading", {}), found.shape)
    # Where the specimen is faulty, the tables' own keys are still checked.
    by_force = loading is not None and ("pulled" in loading or "measured" in loading)
    for table in keys.tables("curve"):
        with mistakes.noting():
            table.check([] if "validation" in table else ["file"], **CURVE_KEYS)
            if by_force:
                raise InputError(
                    "[loading]: a [[curve]] needs 'moved', since the force is what it measures."
                )
            if loading is not None:
                direction, necks = loading.get("direction", str, ""), not material or material.necks
                found.groups += read_groups(table, found.shape, direction, necks, data_folder)
    for table in keys.tables("sweep"):
        with mistakes.noting():
            table.check(["mode"] if "validation" in table else ["file", "mode"], **SWEEP_KEYS)
            if loading is not None:
                found.groups.append(read_sweeps(table, found.shape, data_folder))
    for table in keys.tables("field"):
        with mistakes.noting():
            table.check(("file", "load", "position", "displacement"), **FIELD_KEYS)
            if loading is not None and found.shape.is_point:
                raise InputError("A [[field]] needs a [specimen] with a mesh.")
            if loading is not None:
                found.fields.append(read_frames(table, "N" if by_force else "mm", data_folder))
    if mistakes.found:
        return
    if not (any(group.training for group in found.groups) or (found.fields and by_force)):
        mistakes.add(
            "The recipe needs a [[curve]], a [[sweep]], or a [[field]] under a known force "
            "('pulled'): displacements alone cannot give the size of a stress."
        )
    compliances = [group.keys.entries.get("compliance") for group in found.groups]
    wishes = [wish for wish in found.material.wishes.values() if wish.form != FROM_TESTS]
    if not (wishes or found.material.frozen or "learn" in compliances):
        mistakes.add('The recipe learns nothing. Set a law to "learn".')


def read_whole(
    path: PathLike,
    data_folder: PathLike | None = None,
    allow_code: bool = False,
    frozen: Material | None = None,
) -> Reading:
    """A ``frozen`` material takes the place of the recipe's own."""

    def read(keys: Keys) -> Wanted:
        if frozen:
            return Wanted.of(frozen.in_units(keys.system), keys.within({}, "[material]"))
        return read_material(keys.table("material"), allow_code)

    keys, text = read_recipe(path)
    heated, found = "heating" in keys or "region" in keys, Reading(keys)
    tables = dict.fromkeys(
        ("data", "training", "comparison", "specimen", *(_THERMAL if heated else _MECHANICAL)), ANY
    )
    with Mistakes() as mistakes:
        with mistakes.noting():
            keys.check(["name"], **_TOP | tables)
            found.name, found.seed = keys.get("name", str), abs(keys.get("seed", int, 0))
        with mistakes.noting():
            keys.system = keys.choice("units", SYSTEMS, "SI" if heated else "mm-N-s")
        with mistakes.noting():
            found.words = _words(keys, text)
        with mistakes.noting():
            found.options = _options(keys.table("training", {}))
        with mistakes.noting():
            found.comparison = keys.table("comparison", {})
            found.comparison.check(**{"rivals": LIST} if heated else _COMPARISON)
        if heated:
            with mistakes.noting():
                found.shape = read_shape(keys.table("specimen"), heated=True)
                found.known_from = keys.quantity("known_from", "K", None)
        elif "known_from" in keys:
            mistakes.add("known_from is for a heating test. For a curve, use starting_at.")
        with mistakes.noting():
            if heated:
                found.heated = read_heating(keys, data_folder)
            else:
                _mechanical(found, data_folder, read, mistakes)
    return found
