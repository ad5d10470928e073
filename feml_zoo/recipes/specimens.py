"""The [specimen] and [loading] tables of a recipe."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from feml_zoo import units
from feml_zoo.errors import InputError, check_choice
from feml_zoo.materials.point import KINEMATICS
from feml_zoo.recipes.keys import Keys
from feml_zoo.solids import meshes

_COMMON = ("shape", "mesh", "degree")
_COUNTS = ("cells", "refinement")
_BARS = {"round_bar": "diameter", "flat_bar": "width"}


@dataclass
class Body:
    """A mesh in the recipe's units. A bar is a quarter model that brings its own loading."""

    mesh: Any
    tags: dict[str, int]
    degree: int
    kinematics: str | None = None
    thickness: float | None = None
    loading: dict[str, Any] = field(default_factory=dict)
    parallel_length: float | None = None

    def tag(self, name: Any, boundary: bool = True) -> int:
        known = self.mesh.exterior_facets.unique_markers if boundary else None
        tags = {n: tag for n, tag in self.tags.items() if known is None or tag in known}
        if type(name) is int and (known is None or name in known):
            return name
        check_choice("boundary" if boundary else "region", name, tags)
        return tags[name]

    def support(self, text: Any) -> tuple[int, int | None]:
        """From "left" or "left:x" to (tag, component or None)."""
        name, _, axis = str(text).partition(":")
        axes = "xyz"[: self.mesh.geometric_dimension]
        if axis:
            check_choice("axis", axis, axes)
        return self.tag(int(name) if name.isdigit() else name), axes.index(axis) if axis else None


def _bar(keys: Keys, shape: str) -> Body:
    across = _BARS[shape]
    own = (across, f"grip_{across}", "parallel_length", "fillet", "length", "taper", "cells")
    keys.allow(*_COMMON, *own, *(["thickness"] if shape == "flat_bar" else []))
    width, parallel = keys.quantity(across, "mm"), keys.quantity("parallel_length", "mm")
    sizes = {
        "width": width,
        "parallel_length": parallel,
        "grip_width": keys.quantity(f"grip_{across}", "mm", 1.6 * width),
        "fillet": keys.quantity("fillet", "mm", width),
        "length": keys.quantity("length", "mm", parallel + 4 * width),
        "taper": keys.quantity("taper", "mm", 0.005 * width),
    }
    if (
        not 0 < width + sizes["taper"] < sizes["grip_width"]
        or not width / 2 < parallel < 100 * width
    ):
        raise InputError(
            f"[specimen]: the grips must be wider than the {across}, and parallel_length must be "
            f"from 0.5 to 100 times the {across}. Check their units."
        )
    mesh, tags = meshes.specimen("tensile_bar", cells=keys.count("cells", 4, 64), **sizes)
    loading = {"fixed": ["middle:y", "axis:x"], "moved": "grip:y", "displacement_factor": 2.0}
    degree = keys.count("degree", 1, 3)
    if shape == "round_bar":
        return Body(mesh, tags, degree, "axisymmetric", None, loading, parallel)
    thickness = keys.quantity("thickness", "mm")
    return Body(
        mesh, tags, degree, "plane_stress", thickness, loading | {"force_factor": 2.0}, parallel
    )


def read_body(keys: Keys, default_degree: int) -> Body:
    if ("shape" in keys) == ("mesh" in keys):
        raise InputError(
            "[specimen] needs either a built-in 'shape' or a Gmsh file as 'mesh'. "
            f"It has: {', '.join(keys.entries)}."
        )
    general = (*_COMMON, "kinematics", "thickness")
    if "mesh" in keys:
        keys.allow(*general, "mesh_unit")
        unit = keys.get("mesh_unit", str)
        with keys.at("mesh_unit"):
            factor = units.factor(unit, keys.unit("m"))
        with keys.at("mesh"):
            mesh, tags = meshes.read_mesh(keys.path(keys.entries["mesh"]))
        mesh.coordinates.dat.data[:] *= factor
    else:
        shapes = {name: sizes for name, sizes in meshes.shapes().items() if name != "tensile_bar"}
        shape = keys.choice("shape", [*_BARS, *shapes])
        if shape in _BARS:
            return _bar(keys, shape)
        keys.allow(*general, *shapes[shape])
        # A script's defaults are in its own unit, so every length must be given.
        sizes = {
            name: keys.count(name, int(default), 200)
            if name in _COUNTS
            else keys.quantity(name, "mm")
            for name, default in shapes[shape].items()
        }
        lengths = [size for name, size in sizes.items() if name not in _COUNTS]
        if sizes.get("cell", np.inf) < max(lengths) / 1000:
            raise InputError(
                "[specimen] cell is over 1000 times smaller than the specimen. Check it."
            )
        mesh, tags = meshes.specimen(shape, **sizes)
    kinematics = keys.choice("kinematics", KINEMATICS, None)
    thickness = keys.quantity("thickness", "mm", None)
    return Body(mesh, tags, keys.count("degree", default_degree, 3), kinematics, thickness)
