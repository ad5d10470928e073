"""The mesh of an Abaqus or CalculiX deck, with its sets and surfaces.

meshio reads neither surfaces nor the instance that Abaqus/CAE puts every mesh in.
"""

from collections import Counter
from collections.abc import Collection
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from feml_zoo.errors import InputError
from feml_zoo.meshes.cells import DIMENSIONS, Cells, Indices, corner_count
from feml_zoo.meshes.deck import FREE_FACES, Deck, Label, Name, unread_elements
from feml_zoo.meshes.keywords import read_cards

Marks = NDArray[np.bool_]
"""For each face of each cell."""


def _body(deck: Deck) -> list[Label]:
    """The elements of the most dimensions. Others may only mark its boundaries."""
    size = max((DIMENSIONS[element.shape] for element in deck.elements.values()), default=0)
    if not size:
        raise InputError("It has no elements.")
    body = [label for label, one in deck.elements.items() if DIMENSIONS[one.shape] == size]
    for label, element in deck.elements.items():
        if size == 1 or (DIMENSIONS[element.shape] < size and label in deck.with_sections):
            raise unread_elements(element.type)
    kinds = {(deck.elements[label].shape, deck.elements[label].between) for label in body}
    if len(kinds) > 1:
        shapes = sorted(f"{shape} of order 2" if more else shape for shape, more in kinds)
        raise InputError(f"It mixes cell shapes ({', '.join(shapes)}), and Firedrake takes one.")
    return body


class _Mesh:
    def __init__(self, deck: Deck) -> None:
        self.deck, body = deck, _body(deck)
        self.node_at = {label: i for i, label in enumerate(deck.nodes)}
        self.cell_at = {label: i for i, label in enumerate(body)}
        first = deck.elements[body[0]]
        rows = np.array([[self.node_at[n] for n in deck.elements[cell].nodes] for cell in body])
        self.cells = Cells(first.shape, np.array(list(deck.nodes.values())), rows, first.between)
        self.cells.is_oriented = deck.is_oriented
        self._find_faces()
        for secondary, main in deck.ties:
            self._tie(secondary, main)

    def _find_faces(self) -> None:
        self.faces = faces = self.cells.faces()
        rows = np.sort(faces.reshape(-1, faces.shape[2]))
        _, which, counts = np.unique(rows, axis=0, return_inverse=True, return_counts=True)
        self.free = (counts[which] == 1).reshape(faces.shape[:2])

    def _of_nodes(self, name: Name) -> Marks:
        labels = self.deck.sets["nset"].get(name, [])
        nodes = [self.node_at[label] for label in labels if label in self.node_at]
        return np.isin(self.faces, nodes).all(axis=2) & self.free

    def _of_surface(self, name: Name) -> Marks:
        marks = np.zeros_like(self.free)
        for label, side in self.deck.surfaces.get(name, []):
            if (cell := self.cell_at.get(label)) is not None and side == FREE_FACES:
                marks[cell] |= self.free[cell]
            elif cell is not None:
                marks[cell, side] = True
        return marks

    def _of_markers(self, name: Name) -> Indices:
        """The faces that the elements of a set stand on, as Gmsh writes a named boundary."""
        count, elements = self.faces.shape[2], self.deck.elements
        members = [elements[n] for n in self.deck.sets["elset"].get(name, []) if n in elements]
        size = DIMENSIONS[self.cells.shape] - 1
        markers = [
            e for e in members if (DIMENSIONS[e.shape], corner_count(e.shape)) == (size, count)
        ]
        # A line of three nodes has its middle one second.
        ends = [[e.nodes[0], e.nodes[-1]] if size == 1 else e.nodes[:count] for e in markers]
        return np.array([[self.node_at[n] for n in row] for row in ends], int).reshape(-1, count)

    def _tie(self, secondary: Name, main: Name) -> None:
        """Two surfaces whose faces lie on each other become one."""
        first, second = (
            self.faces[self._of_surface(n) if n in self.deck.surfaces else self._of_nodes(n)]
            for n in (secondary, main)
        )
        nodes, merged = self.cells.nodes, np.arange(len(self.cells.nodes))
        if len(first) and len(second):
            own, others = np.unique(first), np.unique(second)
            gaps, nearest = KDTree(nodes[others], balanced_tree=False).query(nodes[own])
            shortest = np.linalg.norm(nodes[first[:, 0]] - nodes[first[:, 1]], axis=1).min()
            merged[own] = np.where(gaps <= 1e-3 * shortest, others[nearest], own)
        if not len(first) or {*map(frozenset, merged[first])} - {*map(frozenset, second)}:
            raise InputError(
                f"Its *TIE joins {secondary[1]} to {main[1]}, whose faces do not lie on each other "
                "one to one. Mesh the parts with matching nodes there."
            )
        self.cells.cells = merged[self.cells.cells]
        self.node_at = {label: int(merged[i]) for label, i in self.node_at.items()}
        self._find_faces()

    def _titles(self, name: Name, uses: Counter[str]) -> list[str]:
        """A set of an instance is "Instance.Set"; and "Set" too, if nothing else is called that."""
        spelling = self.deck.spellings[name]
        if not name[0]:
            return [spelling]
        whole = f"{self.deck.instances[name[0]]}.{spelling}"
        return [spelling, whole] if uses[name[1]] == 1 else [whole]

    def with_groups(self) -> Cells:
        cells, deck = self.cells, self.deck
        uses = Counter(own for _, own in deck.spellings)
        for tag, name in enumerate(deck.spellings, 1):
            titles = self._titles(name, uses)
            region = [
                self.cell_at[n] for n in deck.sets["elset"].get(name, []) if n in self.cell_at
            ]
            if region:
                cells.regions[tag] = np.array(region)
                cells.region_names |= dict.fromkeys(titles, tag)
            by_nodes, surface = self._of_nodes(name), self._of_surface(name)
            if by_nodes.any() and surface.any() and (by_nodes != surface).any():
                cells.ambiguous += titles
                continue
            markers = self._of_markers(name)
            if len(boundary := markers if len(markers) else self.faces[by_nodes | surface]):
                cells.boundaries[tag] = boundary
            if region or len(boundary):
                cells.names |= dict.fromkeys(titles, tag)
            else:
                cells.too_thin += titles
        return cells


def read_abaqus(path: Path, ignoring: Collection[str] = ()) -> Cells:
    try:
        return _Mesh(Deck(read_cards(path), ignoring)).with_groups()
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (LookupError, ValueError, OverflowError) as error:
        raise InputError(f"{path} is damaged, or names what it does not define: {error}.") from None
