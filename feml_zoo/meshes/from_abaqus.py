"""The mesh of an Abaqus or CalculiX deck, with its sets and surfaces.

meshio reads neither surfaces nor the instance that Abaqus/CAE puts every mesh in.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from feml_zoo.data.decoding import decode, read_bytes
from feml_zoo.errors import InputError
from feml_zoo.meshes.cells import DIMENSIONS, Cells, corner_count

_FLAT = {3: ("triangle", ""), 6: ("triangle", "01 12 20"), 4: ("quadrilateral", "")}
_FLAT[8] = ("quadrilateral", "01 12 23 30")
_SOLID = {4: ("tetrahedron", ""), 10: ("tetrahedron", "01 12 20 03 13 23"), 8: ("hexahedron", "")}
_SOLID[20] = ("hexahedron", "01 12 23 30 45 56 67 74 04 15 26 37")
_UNREAD = ("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy")
Card = tuple[str, dict[str, str], list[list[str]]]
"""A keyword, its parameters, and its rows of data."""


def _lines(path: Path, depth: int = 0) -> Iterator[str]:
    for line in decode(read_bytes(path, 2**30), path)[0].split("\n"):
        named = re.match(r"(?i)\s*\*(?!\*)(\w+).*,\s*input\s*=\s*\"?([^,\"]+)", line)
        if not (named and named[1].lower() == "include") and line.strip()[:2] not in ("", "**"):
            yield line.strip()
        if named:
            if depth > 5:
                raise InputError("Its *INCLUDE files form a cycle.")
            yield from _lines(path.parent / named[2].strip(), depth + 1)


def _cards(path: Path) -> list[Card]:
    cards: list[Card] = []
    for line in _lines(path):
        words = [word.strip().strip('"') for word in line.rstrip(",").split(",")]
        if line.startswith("*"):
            pairs = (word.partition("=") for word in words[1:])
            given = {key.strip().lower(): value.strip().strip('"') for key, _, value in pairs}
            cards.append((words[0][1:].strip().lower(), given, []))
        elif cards:
            cards[-1][2].append(words)
    return cards


def _kind(name: str) -> tuple[str, str]:
    flat = re.match(r"(?:CP[SE]G?|CG?AX|DC2D|DCAX)(\d)", name.upper())
    solid = re.match(r"D?C3D(\d+)", name.upper())
    kind = _FLAT.get(int(flat[1])) if flat else _SOLID.get(int(solid[1])) if solid else None
    if kind is None:
        raise InputError(
            f"Its elements {name} are not read. Use plane, axisymmetric or solid triangles, "
            "quadrilaterals, tetrahedra or hexahedra."
        )
    return kind


class _Deck:
    def __init__(self) -> None:
        self.nodes: dict[int, list[float]] = {}
        self.cells: dict[int, list[int]] = {}
        self.kinds: set[tuple[str, str]] = set()
        self.sets: dict[str, dict[str, list]] = {"nset": {}, "elset": {}, "surface": {}}
        self.spellings: dict[str, str] = {}
        self.shifts: list[list[float]] = []

    def members(self, kind: str, word: str) -> list[int]:
        """A number or a set's name, either of which may follow an instance's name and a dot."""
        name = word.upper() if word.upper() in self.sets[kind] else word.rpartition(".")[2].upper()
        return [int(name)] if name.isdigit() else self.sets[kind][name]

    def extend(self, kind: str, name: str | None, members: list) -> None:
        if name:
            self.spellings.setdefault(name.upper(), name)
            self.sets[kind].setdefault(name.upper(), []).extend(members)

    def read(self, keyword: str, given: dict[str, str], rows: list[list[str]]) -> None:
        if (
            keyword in _UNREAD
            or (keyword == "system" and rows)
            or given.get("system", "R").upper() != "R"
        ):
            raise InputError(
                f"It makes or moves nodes by *{keyword.upper()}. Write them out in full."
            )
        if keyword == "instance":
            self.shifts.append([float(x) for row in rows for x in row])
        elif keyword == "node":
            new = {int(row[0]): [float(x or 0) for x in [*row[1:], "", ""][:3]] for row in rows}
            if new.keys() & self.nodes.keys():
                raise InputError(
                    "It numbers nodes twice, as several parts do. Write it without parts."
                )
            self.nodes |= new
            self.extend("nset", given.get("nset"), list(new))
        elif keyword == "element":
            self.kinds.add(kind := _kind(given["type"]))
            width = 1 + corner_count(kind[0]) + len(kind[1].split())
            table = np.array([int(x) for row in rows for x in row]).reshape(-1, width).tolist()
            self.cells |= {row[0]: row[1:] for row in table}
            self.extend("elset", given.get("elset"), [row[0] for row in table])
        elif keyword in ("nset", "elset"):
            if "generate" in given:
                spans = ([*map(int, row), 1] for row in rows)
                found = [i for span in spans for i in range(span[0], span[1] + 1, span[2])]
            else:
                found = [
                    i for row in rows for word in row if word for i in self.members(keyword, word)
                ]
            if keyword == "nset" and "elset" in given:
                found += [
                    n for cell in self.members("elset", given["elset"]) for n in self.cells[cell]
                ]
            self.extend(keyword, given[keyword], found)
        elif keyword == "surface" and given.get("type", "element").lower() == "node":
            self.extend(
                "nset", given["name"], [i for row in rows for i in self.members("nset", row[0])]
            )
        elif keyword == "surface":
            # With no face named, it is the free faces: -1.
            sides = [(row[0], int(row[1][1:]) - 1 if row[1:] else -1) for row in rows]
            self.extend(
                "surface",
                given["name"],
                [(i, side) for word, side in sides for i in self.members("elset", word)],
            )

    def mesh(self) -> Cells:
        if len(self.kinds) != 1:
            shapes = ", ".join(
                sorted(f"{shape} of order 2" if more else shape for shape, more in self.kinds)
            )
            raise InputError(
                f"It mixes cell shapes ({shapes}), and Firedrake takes one."
                if shapes
                else "It has no elements."
            )
        if len(self.shifts) > 1 or any(len(shift) > 3 for shift in self.shifts):
            raise InputError("It has several instances, or a turned one. Write it without parts.")
        (shape, between), nodes = next(iter(self.kinds)), np.array(list(self.nodes.values()))
        nodes += [*(self.shifts or [[]])[0], 0, 0, 0][:3]
        node_at, cell_at = ({tag: i for i, tag in enumerate(x)} for x in (self.nodes, self.cells))
        result = Cells(
            shape, nodes, np.array([[node_at[n] for n in c] for c in self.cells.values()]), between
        )
        faces = result.faces()
        _, which, counts = np.unique(
            np.sort(faces.reshape(-1, faces.shape[2])),
            axis=0,
            return_inverse=True,
            return_counts=True,
        )
        free = (counts[which] == 1).reshape(faces.shape[:2])
        for tag, (key, name) in enumerate(self.spellings.items(), 1):
            if key in self.sets["elset"]:
                result.regions[tag] = np.array([cell_at[i] for i in self.sets["elset"][key]])
                result.region_names[name] = tag
            within = np.isin(faces, [node_at[i] for i in self.sets["nset"].get(key, [])]).all(
                axis=2
            )
            chosen = within & free
            for cell, side in self.sets["surface"].get(key, []):
                chosen[cell_at[cell]] |= (
                    free[cell_at[cell]] if side < 0 else np.arange(faces.shape[1]) == side
                )
            if chosen.any():
                result.boundaries[tag] = faces[chosen]
            if chosen.any() or tag in result.regions:
                result.names[name] = tag
            else:
                result.too_thin.append(name)
        if DIMENSIONS[shape] == 2 and np.ptp(nodes[:, 2]):
            raise InputError("Its plane elements do not lie in one plane z = constant.")
        return result


def read_abaqus(path: Path) -> Cells:
    deck = _Deck()
    try:
        for card in _cards(path):
            deck.read(*card)
        return deck.mesh()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (LookupError, ValueError) as error:
        raise InputError(f"{path} is damaged, or names what it does not define: {error}.") from None
