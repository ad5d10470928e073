"""A picture of a specimen as it is simulated, with its supports."""

import textwrap
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection

from feml_zoo.arrays import Array
from feml_zoo.text import plot_label

_OBLIQUE = np.array([[1, 0], [0, 1], [-0.4, -0.3]])


def _flat(points: Array) -> Array:
    return points @ _OBLIQUE[: points.shape[-1]]


@dataclass(frozen=True)
class Drawing:
    words: str
    unit: str
    cells: Array
    """The nodes of each cell, as they are drawn."""
    marks: dict[str, Array]

    @staticmethod
    def of(words: str, unit: str, cells: Array, marks: dict[str, Array]) -> "Drawing":
        """From the nodes of each cell, and the points of each mark, in space."""
        if cells.shape[1:] == (9, 2):  # a quadratic quadrilateral, whose middle node is no outline
            distances = np.linalg.norm(cells - cells.mean(axis=1, keepdims=True), axis=2)
            cells = np.take_along_axis(cells, distances.argsort(axis=1)[:, 1:, None], 1)
        flat = _flat(cells)
        arms = flat - flat.mean(axis=1, keepdims=True)
        order = np.arctan2(arms[..., 1], arms[..., 0]).argsort(axis=1)
        outlines = np.take_along_axis(flat, order[..., None], 1)
        return Drawing(words, unit, outlines, {label: _flat(at) for label, at in marks.items()})

    def draw(self, axes: Axes) -> None:
        axes.add_collection(
            PolyCollection(list(self.cells), facecolors="0.93", edgecolors="0.6", linewidths=0.4)
        )
        for marker, (label, at) in zip("^>vosDx+" * 3, self.marks.items()):
            axes.plot(*at.T, marker, markersize=4, label=label)
        axes.set(xlabel=f"x ({self.unit})", ylabel=f"y ({self.unit})")
        axes.set_aspect("equal", adjustable="datalim")
        axes.set_title(
            "\n".join(map(plot_label, textwrap.wrap(self.words, 80, max_lines=5))),
            fontsize=8,
            loc="left",
        )
        axes.autoscale_view()
        axes.legend(fontsize=8)
