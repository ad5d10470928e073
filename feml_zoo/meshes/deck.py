"""What a deck's keywords define: nodes, elements, sets and ties, each within its instance."""

import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.spatial.transform import Rotation

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError, ZooWarning
from feml_zoo.meshes.cells import corner_count
from feml_zoo.meshes.keywords import Card, number

Label: TypeAlias = tuple[str, int]
"""An instance's name in capitals, or nothing outside any; and a number within that."""
Name: TypeAlias = tuple[str, str]
"""The same for a set."""
FREE_FACES = -1

_LINES = {2: ("line", ""), 3: ("line", "01")}
_FLAT = {3: ("triangle", ""), 6: ("triangle", "01 12 20"), 4: ("quadrilateral", "")}
_FLAT |= {8: ("quadrilateral", "01 12 23 30"), 9: ("quadrilateral", "01 12 23 30 0123")}
_SOLID = {4: ("tetrahedron", ""), 10: ("tetrahedron", "01 12 20 03 13 23"), 8: ("hexahedron", "")}
_SOLID[20] = ("hexahedron", "01 12 23 30 45 56 67 74 04 15 26 37")
_TYPES = {r"(?:CP[SE]G?|CG?AX|DC2D|DCAX|M3D(?=9))(\d)": _FLAT, r"D?C3D(\d+)": _SOLID}
_TYPES[r"T[23]D(\d)"] = _LINES  # Gmsh marks boundaries with these
_GENERATING = ("ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "system")
_JOINING = {"mpc", "equation", "embeddedelement", "contactpair", "contact", "cyclicsymmetrymodel"}
_JOINING |= {"shelltosolidcoupling", "fastener", "pre-tensionsection"}
_LOADING = ("coupling", "kinematiccoupling", "distributingcoupling", "rigidbody")
_MOST_MEMBERS = 2 * 10**7


@dataclass(frozen=True)
class Element:
    type: str
    shape: str
    between: str
    nodes: list[Label]


def unread_elements(name: str) -> InputError:
    return InputError(
        f"Its elements {name} are not read. Use plane, axisymmetric or solid triangles, "
        "quadrilaterals, tetrahedra or hexahedra."
    )


def _shape_of(name: str) -> tuple[str, str]:
    for pattern, shapes in _TYPES.items():
        if (match := re.match(pattern, name.upper())) and int(match[1]) in shapes:
            return shapes[int(match[1])]
    raise unread_elements(name)


def _placed(points: Array, rows: list[list[str]]) -> Array:
    """An instance is moved, and then turned about the axis from one point to another."""
    for row in rows:
        x = np.array([*map(number, row), 0, 0, 0])
        if len(row) <= 3:
            points = points + x[:3]
        else:
            axis = (x[3:6] - x[:3]) / (np.linalg.norm(x[3:6] - x[:3]) or 1)
            points = Rotation.from_rotvec(x[6] * axis, degrees=True).apply(points - x[:3]) + x[:3]
    return points


class Deck:
    """ignoring: keywords that join the body, and that the user has chosen to pass over."""

    def __init__(self, cards: list[Card], ignoring: Collection[str]) -> None:
        self.nodes: dict[Label, Array] = {}
        self.elements: dict[Label, Element] = {}
        self.sets: dict[str, dict[Name, list[Label]]] = {"nset": {}, "elset": {}}
        self.surfaces: dict[Name, list[tuple[Label, int]]] = {}
        """Each face, as its element and its number from 0, or ``FREE_FACES``."""
        self.spellings: dict[Name, str] = {}
        self.instances: dict[str, str] = {}
        """The spelling of each."""
        self.with_sections: set[Label] = set()
        self.ties: list[tuple[Name, Name]] = []
        self.is_oriented = False
        self._ignored = {re.sub(r"[\s*]", "", word).lower() for word in ignoring}
        parts: dict[str, list[Card]] = {}
        rest = iter(cards)
        for card in rest:
            if card.keyword not in ("part", "instance"):
                self._read(card, "")
                continue
            inner = []
            while (one := next(rest, None)) and one.keyword != f"end{card.keyword}":
                inner.append(one)
            if card.keyword == "part":
                parts[card.given["name"].upper()] = inner
            else:
                self._instance(card, parts.get(card.given.get("part", "").upper(), []) + inner)
        for inner in [] if self.elements or len(parts) != 1 else parts.values():
            for card in inner:  # a lone part, with no assembly
                self._read(card, "")

    def _instance(self, card: Card, inner: list[Card]) -> None:
        scope = card.given["name"].upper()
        self.instances[scope] = card.given["name"]
        for one in inner:
            self._read(one, scope)
        if own := [label for label in self.nodes if label[0] == scope]:
            self.nodes.update(zip(own, _placed(np.array([self.nodes[n] for n in own]), card.rows)))

    def _name(self, word: str, scope: str, known: Collection[object]) -> Name:
        """Where a word points: into the ``scope``, or into the instance before its dot."""
        word = word.upper()
        instance, _, own = word.replace('"', "").rpartition(".")
        if instance in self.instances and (scope, word) not in known:
            return instance, own
        key = int(word) if word.isdigit() else word
        if not scope and len(self.instances) == 1 and ("", key) not in known:
            return next(iter(self.instances)), word
        return scope, word

    def members(self, kind: str, word: str, scope: str) -> list[Label]:
        """Of a number, or of a set's name."""
        numbered = self.nodes if kind == "nset" else self.elements
        where, own = self._name(word, scope, numbered if word.isdigit() else self.sets[kind])
        if own.isdigit():
            return [(where, int(own))]
        if (where, own) not in self.sets[kind]:
            raise InputError(f"It names the {kind} {word!r}, which it has not defined.")
        return self.sets[kind][where, own]

    def _named(self, name: str, scope: str) -> Name:
        self.spellings.setdefault((scope, name.upper()), name)
        return scope, name.upper()

    def _extend(self, kind: str, name: str | None, scope: str, members: list[Label]) -> None:
        if name:
            known = self.sets[kind].setdefault(self._named(name, scope), [])
            known[:] = dict.fromkeys([*known, *members])

    def _read(self, card: Card, scope: str) -> None:
        keyword, given = card.keyword, card.given
        if keyword in self._ignored:
            return
        self._check(card)
        if keyword == "node":
            new = {
                (scope, int(row[0])): np.array([*map(number, row[1:4]), 0.0, 0.0, 0.0][:3])
                for row in card.rows
            }
            if any(not np.array_equal(self.nodes.get(n, x), x) for n, x in new.items()):
                raise InputError("It gives one node two places. Put each part in a *PART.")
            self.nodes |= new
            self._extend("nset", given.get("nset"), scope, list(new))
        elif keyword == "element":
            self._elements(card, scope)
        elif keyword in self.sets:
            self._set(card, scope)
        elif keyword == "surface":
            self._surface(card, scope)
        elif keyword == "tie":
            known = {*self.surfaces, *self.sets["nset"]}
            for first, second, *_ in card.rows:
                self.ties.append(
                    (self._name(first, scope, known), self._name(second, scope, known))
                )
        elif keyword.endswith("section") and "elset" in given:
            self.is_oriented |= "orientation" in given
            where = self._name(given["elset"], scope, self.sets["elset"])
            self.with_sections.update(self.sets["elset"].get(where, []))

    def _check(self, card: Card) -> None:
        keyword, word = card.keyword, f"*{card.keyword.upper()}"
        is_polar = keyword == "node" and card.given.get("system", "R").upper() != "R"
        if is_polar or (keyword in _GENERATING and card.rows):
            raise InputError(f"It makes or moves nodes by {word}. Write them out in full.")
        passing = f"read_mesh(path, ignoring=[{keyword!r}])"
        is_cyclic = keyword == "tie" and {"cyclicsymmetry", "multistage"} & set(card.given)
        if keyword in _JOINING or is_cyclic:
            raise InputError(
                f"Its {word} joins parts of the body in a way that a mesh cannot hold. Remove it, "
                f"or call {passing} and put it into your own form."
            )
        if keyword in _LOADING:
            self._ignored.add(keyword)
            warnings.warn(
                f"The deck's {word} is not part of a mesh, and is left out. Put it into your own "
                f"boundary conditions. {passing} reads the deck without this warning.",
                ZooWarning,
                stacklevel=2,
            )

    def _elements(self, card: Card, scope: str) -> None:
        shape, between = _shape_of(card.given["type"])
        width, new, numbers = 1 + corner_count(shape) + len(between.split()), [], list[int]()
        for row in card.rows:  # an element may go on in the next row, and have nodes to spare
            numbers += [int(word) for word in row if word]
            if len(numbers) >= width:
                nodes = [(scope, n) for n in numbers[1:width]]
                new.append((scope, numbers[0]))
                self.elements[new[-1]], numbers = (
                    Element(card.given["type"], shape, between, nodes),
                    [],
                )
        if numbers:
            raise InputError(f"Its last element of the type {card.given['type']} lacks nodes.")
        self._extend("elset", card.given.get("elset"), scope, new)

    def _set(self, card: Card, scope: str) -> None:
        kind, source = card.keyword, card.given.get("instance", scope).upper()
        words = card.words()
        if "generate" in card.given:
            spans = [[*(int(word) for word in row if word), 1] for row in card.rows]
            most = max((n for _, n in (self.nodes if kind == "nset" else self.elements)), default=0)
            ranges = [range(span[0], min(span[1], most) + 1, span[2]) for span in spans]
            if sum(map(len, ranges)) > _MOST_MEMBERS:
                raise InputError(f"Its set {card.given[kind]!r} generates too many numbers.")
            words = [str(n) for numbers in ranges for n in numbers]
        found = [label for word in words for label in self.members(kind, word, source)]
        if kind == "nset" and "elset" in card.given:
            cells = self.members("elset", card.given["elset"], source)
            found += [node for cell in cells for node in self.elements[cell].nodes]
        self._extend(kind, card.given[kind], scope, found)

    def _surface(self, card: Card, scope: str) -> None:
        kind, name = card.given.get("type", "element").lower(), card.given["name"]
        if kind == "node":
            nodes = [n for row in card.rows for n in self.members("nset", row[0], scope)]
            self._extend("nset", name, scope, nodes)
        elif kind == "element" and "combine" not in card.given:
            faces = self.surfaces.setdefault(self._named(name, scope), [])
            for word, side, *_ in ([*row, ""] for row in card.rows):
                if side.upper() not in ("SN", "SP", "SNEG", "SPOS"):  # the faces of a plate
                    face = int(side[1:]) - 1 if side else FREE_FACES
                    faces += [(cell, face) for cell in self.members("elset", word, scope)]
