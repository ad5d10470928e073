"""The [specimen] table of a recipe: what is simulated, and which of its sizes were assumed."""

import math
from dataclasses import dataclass, field, replace
from pathlib import Path

from feml_zoo import units
from feml_zoo.errors import InputError
from feml_zoo.files import Json
from feml_zoo.materials.point import KINEMATICS
from feml_zoo.meshes.specimens import shapes
from feml_zoo.recipes.reading.keys import ANY, LENGTH, TEXT, Keys, Reader, at_most, like, one_of

DIMENSIONS = ("diameter", "width", "thickness", "parallel_length", "height", "depth")
"""Those that a [[curve]] may give for itself."""
_BARS = {"round_bar": "diameter", "flat_bar": "width"}
_COUNTS = ("cells", "refinement")
_COMMON: dict[str, Reader] = {"shape": ANY, "degree": at_most(3)}
_GENERAL = _COMMON | {"kinematics": one_of(*KINEMATICS), "thickness": LENGTH}


@dataclass(frozen=True)
class Shape:
    """In the recipe's units. Bars and blocks are modelled in part, and bring their own loading."""

    keys: Keys
    name: str
    source: str | Path = ""
    """A Gmsh script of ours, or a mesh file."""
    sizes: dict[str, float] = field(default_factory=dict)
    """The script's dimensions, or the file's "scale"."""
    degree: int | None = None
    kinematics: str | None = None
    thickness: float | None = None
    loading: dict[str, Json] = field(default_factory=dict)
    area: float | None = None
    even_length: float | None = None
    """Of the part whose section is even."""
    assumed: dict[str, Json] = field(default_factory=dict)
    part: str = ""
    """How much of the specimen is simulated."""
    profile: list[tuple[float, float]] = field(default_factory=list)
    """The radius at each height, which a plain rod's mesh is bent to."""
    lengthened: str = ""
    """A sentence, if a bar is simulated longer than it was given."""

    @property
    def is_point(self) -> bool:
        return self.name == "point"

    def resized(self, keys: Keys) -> "Shape":
        own = {key: keys.entries[key] for key in DIMENSIONS if key in keys}
        shape = read_shape(keys.within(self.keys.entries | own)) if own else self
        return shape.without_axisymmetry() if self.profile else shape

    def without_axisymmetry(self) -> "Shape":
        """For an anisotropic material: a round bar in 3D."""
        if self.kinematics != "axisymmetric":
            return self
        if self.name != "round_bar":
            raise InputError(
                "[specimen]: an anisotropic material is not axisymmetric. Use a 3D shape."
            )
        sizes, arc, end = self.sizes, _fillet(self.sizes), self.sizes["length"] / 2
        return replace(
            self,
            source="quarter_rod",
            sizes={
                "diameter": sizes["width"],
                "length": end,
                "cells": self.keys.count("cells", 2, 64),
            },
            kinematics=None,
            loading=self.loading | {"fixed": ["middle:y", "left:x", "back:z"], "force_factor": 4.0},
            profile=[(0.0, sizes["width"] / 2), *arc, (end, sizes["grip_width"] / 2)],
            part=", which is a dog-bone with grips; an eighth of it is simulated, in 3D",
        )

    def doubt_of_grips(self) -> str:
        """What to warn of, if a record's displacement is that of a bar's grips."""
        if "length" not in self.assumed:
            return self.lengthened and f"{self.lengthened} The displacement is taken over that."
        return (
            f"A {self.name} is a dog-bone with grips, and the displacement is taken to be theirs, "
            f"over an assumed length of {self.assumed['length']:.4g} {self.keys.unit('mm')}. Give "
            "its 'length' or a 'gauge_length'; or, for a plain specimen, use shape = "
            '"cylinder" or "block".'
        )

    def words(self) -> str:
        """For the card."""
        if self.is_point:
            return "One material point, evenly strained."
        given = [f"{k} {v}" for k, v in self.keys.entries.items() if k != "shape"]
        unit = self.keys.unit("mm")
        assumed = [
            f"{k} {v:.4g} {unit}" if isinstance(v, float) else f"{k} {v}"
            for k, v in self.assumed.items()
        ]
        text = f"A {self.name.replace('_', ' ')}{self.part}. Given: {', '.join(given)}."
        text += f" Assumed: {', '.join(assumed)}." if assumed else ""
        return f"{text} {self.lengthened}".strip()


def _fillet(sizes: dict[str, float]) -> list[tuple[float, float]]:
    """Heights and radii along a bar's fillet, as its Gmsh script lays that out."""
    radius, fillet = (sizes["width"] + sizes["taper"]) / 2, sizes["fillet"]
    sweep = math.acos(1 - min(sizes["grip_width"] / 2 - radius, fillet / 2) / fillet)
    angles, half = [sweep * i / 8 for i in range(9)], sizes["parallel_length"] / 2
    return [(half + fillet * math.sin(a), radius + fillet * (1 - math.cos(a))) for a in angles]


def _bar(keys: Keys, name: str) -> Shape:
    across = _BARS[name]
    needed: tuple[str, ...] = (across, "parallel_length")
    needed += ("thickness",) if name == "flat_bar" else ()
    optional = (f"grip_{across}", "fillet", "length", "taper")
    keys.check(needed, **_COMMON, **dict.fromkeys(needed + optional, LENGTH), cells=at_most(64))
    width, parallel = keys.quantity(across, "mm"), keys.quantity("parallel_length", "mm")
    usual = dict(zip(optional, (1.6 * width, width, parallel + 4 * width, 0.005 * width)))
    sizes = {key: keys.quantity(key, "mm", value) for key, value in usual.items()}
    sizes |= {"grip_width": sizes.pop(optional[0]), "width": width, "parallel_length": parallel}
    if (
        not 0 < width + sizes["taper"] < sizes["grip_width"]
        or not width / 2 < parallel < 100 * width
    ):
        raise InputError(
            f"{keys.where}: the grips must be wider than the {across}, and parallel_length must be "
            f"from 0.5 to 100 times the {across}. Check their units."
        )
    if not sizes["fillet"]:
        raise InputError(f"{keys.where} fillet must be above zero.")
    shortest, lengthened = 2 * _fillet(sizes)[-1][0] + sizes["grip_width"], ""
    if sizes["length"] < shortest:
        sizes["length"] = usual["length"] = shortest
        if "length" in keys:
            lengthened = (
                f"Its fillets and grips need a length of {shortest:.4g} {keys.unit('mm')}, which "
                f"is simulated in place of {keys.entries['length']}."
            )
    loading = {"fixed": ["middle:y", "axis:x"], "moved": "grip:y", "displacement_factor": 2.0}
    thickness = keys.quantity("thickness", "mm", None)
    return Shape(
        keys,
        name,
        "tensile_bar",
        sizes | {"cells": keys.count("cells", 4, 64)},
        keys.count("degree", 1, 3),
        "plane_stress" if name == "flat_bar" else "axisymmetric",
        thickness,
        loading | {"force_factor": 2.0 if name == "flat_bar" else 1.0},
        width * (thickness if name == "flat_bar" else math.pi * width / 4),
        parallel,
        {key: value for key, value in usual.items() if key not in keys},
        ", which is a dog-bone with grips; a quarter of its outline is simulated",
        lengthened=lengthened,
    )


def _between_platens(keys: Keys, name: str) -> Shape:
    needed = ("diameter", "height") if name == "cylinder" else ("width", "height", "depth")
    more = {"cells": at_most(64), "platens": one_of("free", "stuck")}
    keys.check(needed, **_COMMON, **dict.fromkeys(needed, LENGTH), **more)
    whole = {key: keys.quantity(key, "mm") for key in needed}
    if not 0 < max(whole.values()) < 100 * min(whole.values()):
        raise InputError(f"{keys.where}: one size is over 100 times another. Check their units.")
    stuck, is_round = keys.get("platens", str, "free") == "stuck", name == "cylinder"
    sizes = {key: size / (1 if key == "diameter" else 2) for key, size in whole.items()}
    fixed = ["bottom:y", "axis:x"] if is_round else ["bottom:y", "left:x", "back:z"]
    if stuck:
        fixed += ["top:x"] if is_round else ["top:x", "top:z"]
    loading = {"fixed": fixed, "moved": "top:y", "displacement_factor": 2.0}
    return Shape(
        keys,
        name,
        "cylinder" if is_round else "brick",
        sizes | {"cells": keys.count("cells", (6 if is_round else 3) if stuck else 1, 64)},
        keys.count("degree", 2 if stuck else 1, 3),
        "axisymmetric" if is_round else None,
        None,
        loading | {"force_factor": 1.0 if is_round else 4.0, "direction": "negative"},
        math.pi * whole["diameter"] ** 2 / 4 if is_round else whole["width"] * whole["depth"],
        whole["height"],
        {} if "platens" in keys else {"platens": "free"},
        f" between platens; {'a quarter of its section' if is_round else 'an eighth'} is simulated",
    )


def _any_mesh(keys: Keys, name: str) -> Shape:
    source: str | Path = name
    if name == "mesh":
        keys.check(["mesh_unit"], **_GENERAL, mesh=TEXT, mesh_unit=TEXT)
        with keys.at("mesh_unit"):
            sizes = {"scale": units.factor(keys.get("mesh_unit", str), keys.unit("m"))}
        with keys.at("mesh"):
            if not (source := keys.path(keys.entries["mesh"])).is_file():
                raise InputError(f"There is no file {source}.")
    else:
        # A script's defaults are in its own unit, so every length must be given.
        usual = shapes()[name]
        lengths = [key for key in usual if key not in _COUNTS]
        keys.check(
            lengths, **_GENERAL | {k: LENGTH if k in lengths else at_most(200) for k in usual}
        )
        sizes = {key: keys.quantity(key, "mm") for key in lengths}
        if sizes.get("cell", math.inf) < max(sizes.values()) / 1000:
            raise InputError(
                "[specimen] cell is over 1000 times smaller than the specimen. Check it."
            )
        sizes |= {k: keys.count(k, int(usual[k]), 200) for k in usual if k in _COUNTS}
    kinematics = keys.choice(
        "kinematics", KINEMATICS, "axisymmetric" if name == "cylinder" else None
    )
    thickness = keys.quantity("thickness", "mm", None)
    return Shape(keys, name, source, sizes, keys.count("degree", None, 3), kinematics, thickness)


def _point(keys: Keys) -> Shape:
    """Its sizes only turn a force into a stress, and a displacement into a strain."""
    keys.check(shape=ANY, area=like("mm^2"), **dict.fromkeys(DIMENSIONS, LENGTH))
    size = {key: keys.quantity(key, "mm", 0.0) for key in DIMENSIONS}
    if size["height"] and size["parallel_length"]:
        raise InputError(f"{keys.where}: give either height or parallel_length.")
    section = (
        size["width"] * (size["thickness"] or size["depth"]) or math.pi * size["diameter"] ** 2 / 4
    )
    area, even = keys.quantity("area", "mm^2", section), size["height"] or size["parallel_length"]
    return Shape(keys, "point", area=area, even_length=even or None)


def read_shape(keys: Keys, heated: bool = False) -> Shape:
    if ("shape" in keys) == ("mesh" in keys):
        raise InputError(
            "[specimen] needs either a built-in 'shape' or a Gmsh file as 'mesh'. "
            f"It has: {', '.join(keys.entries)}."
        )
    scripts = [name for name in shapes() if name != "tensile_bar"]
    name = keys.choice("shape", [*_BARS, *scripts] + ([] if heated else ["point"]), "mesh")
    if name == "point":
        return _point(keys)
    if name in _BARS:
        return _bar(keys, name)
    if not heated and (
        name == "cylinder" or (name == "block" and {"depth", "platens"} & set(keys.entries))
    ):
        return _between_platens(keys, name)
    return _any_mesh(keys, name)
