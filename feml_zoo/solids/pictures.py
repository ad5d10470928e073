"""Drawing a field of cell means with Matplotlib."""

from typing import TYPE_CHECKING

import numpy as np

from feml_zoo.arrays import Expr, Numeric

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FACES = [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]


def draw_cells(axes: "Axes", field: Expr, label: str, **style: Numeric) -> None:
    """Colour the triangles of a 2D mesh, or the surface of a 3D mesh as seen along y.

    Args:
        axes: Matplotlib's.
        field: One value for each cell.
        label: Of the colour bar.
        **style: For Matplotlib, such as ``cmap``.
    """
    from matplotlib.collections import PolyCollection

    coordinates = field.function_space().mesh().coordinates
    values = field.dat.data_ro_with_halos[field.cell_node_map().values[:, 0]]
    cells = coordinates.dat.data_ro_with_halos[coordinates.cell_node_map().values]
    gather = coordinates.comm.allgather
    values, cells = np.concatenate(gather(values)), np.concatenate(gather(cells))
    if cells.shape[2] == 3:
        faces = cells[:, _FACES].reshape(-1, 3, 3)
        order = np.argsort(-faces[:, :, 1].mean(axis=1))  # the nearest are drawn last
        cells, values = faces[order][:, :, [2, 0]], np.repeat(values, 4)[order]
    patches = PolyCollection(list(cells), array=values, edgecolors="face", linewidths=0.2, **style)
    axes.add_collection(patches)
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.figure.colorbar(patches, ax=axes, label=label, shrink=0.85)
