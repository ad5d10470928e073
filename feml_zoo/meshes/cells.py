"""A mesh as a file holds it, whatever the format."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from feml_zoo.arrays import Array

Indices = NDArray[np.int64]
DIMENSIONS = {"line": 1, "triangle": 2, "quadrilateral": 2, "tetrahedron": 3, "hexahedron": 3}
# The corners of each face, in Abaqus's order. A word of digits is a tuple of corners.
FACES = {
    "line": "0 1",
    "triangle": "01 12 20",
    "quadrilateral": "01 12 23 30",
    "tetrahedron": "012 031 132 230",
    "hexahedron": "0123 4765 0451 1562 2673 3740",
}


def corners(words: str) -> list[list[int]]:
    return [[int(digit) for digit in word] for word in words.split()]


def corner_count(shape: str) -> int:
    return 1 + max(map(max, corners(FACES[shape])))


@dataclass
class Cells:
    shape: str
    nodes: Array
    cells: Indices
    """Rows of nodes: the corners, then any nodes of second order."""
    between: str = ""
    """For each of those, the corners whose middle it stands for."""
    regions: dict[int, Indices] = field(default_factory=dict)
    """By tag, rows of ``cells``."""
    boundaries: dict[int, Indices] = field(default_factory=dict)
    """By tag, the corners of each face."""
    names: dict[str, int] = field(default_factory=dict)
    region_names: dict[str, int] = field(default_factory=dict)
    too_thin: list[str] = field(default_factory=list)
    """Groups that hold neither cells nor faces, such as points."""
    ambiguous: list[str] = field(default_factory=list)
    """Names that stand for two different boundaries."""
    is_oriented: bool = False
    """Whether the file gives the material axes of its own."""

    def faces(self) -> Indices:
        """Of shape (cells, faces, corners)."""
        return self.cells[:, corners(FACES[self.shape])]
