"""The names of a mesh's regions."""

from collections.abc import Sequence
from typing import TypeAlias
from weakref import WeakSet

import firedrake as fd

from feml_zoo.errors import InputError, check_choice

Tags = dict[str, int]
Boundary: TypeAlias = int | str | tuple[int, ...]
"""As Firedrake takes one: a tag, several, or a word such as "on_boundary"."""
Region: TypeAlias = int | str | Sequence[int | str] | None
_NAMES = "feml_zoo_regions"


ORIENTED: WeakSet[fd.MeshGeometry] = WeakSet()
"""The meshes whose files give the material axes, which are not read."""


def name_regions(mesh: fd.MeshGeometry, regions: Tags) -> None:
    setattr(mesh.topology, _NAMES, regions)


def region_tags(mesh: fd.MeshGeometry, region: Region) -> tuple[int, ...]:
    """The tags of cells, from tags or from the names that the mesh was read with."""
    names, tags = getattr(mesh.topology, _NAMES, {}), []
    for part in region if isinstance(region, list | tuple) else [region]:
        if isinstance(part, str):
            if not names:
                raise InputError(
                    f"This mesh has no named regions, so {part!r} means nothing. Give the tag, or "
                    "read the mesh with feml_zoo.read_mesh."
                )
            check_choice("region", part, names)
        tags.append(names.get(part, part))
    return tuple(tag for tag in dict.fromkeys(tags) if tag is not None)
