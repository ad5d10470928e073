"""Drawing a field of cell means with Matplotlib."""

from typing import TYPE_CHECKING

import firedrake as fd
import numpy as np
from pyadjoint import stop_annotating

from feml_zoo.arrays import Expr, Numeric

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The corners of each face in turn, for a cell of each kind.
_FACES = {
    "triangle": [[0, 1, 2]],
    "quadrilateral": [[0, 1, 3, 2]],
    "tetrahedron": [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]],
    "hexahedron": [
        [0, 1, 3, 2],
        [4, 5, 7, 6],
        [0, 1, 5, 4],
        [2, 3, 7, 6],
        [0, 2, 6, 4],
        [1, 3, 7, 5],
    ],
}


def draw_cells(axes: "Axes", field: Expr, label: str, **style: Numeric) -> None:
    """Colour the cells of a 2D mesh, or the surface of a 3D mesh as seen along y.

    Args:
        axes: Matplotlib's.
        field: One value for each cell.
        label: Of the colour bar.
        **style: For Matplotlib, such as ``cmap``.
    """
    from matplotlib.collections import PolyCollection

    mesh = field.function_space().mesh()
    coordinates, corners = mesh.coordinates, _FACES[mesh.ufl_cell().cellname]
    if coordinates.ufl_element().degree() > 1:  # curved cells are drawn straight
        with stop_annotating():
            coordinates = fd.Function(fd.VectorFunctionSpace(mesh, "CG", 1)).interpolate(
                coordinates
            )
    values = field.dat.data_ro_with_halos[field.cell_node_map().values[:, 0]]
    cells = coordinates.dat.data_ro_with_halos[coordinates.cell_node_map().values]
    gather = coordinates.comm.allgather
    values, cells = np.concatenate(gather(values)), np.concatenate(gather(cells))
    faces, values = np.concatenate(cells[:, corners]), np.repeat(values, len(corners))
    if faces.shape[2] == 3:
        order = np.argsort(-faces[:, :, 1].mean(axis=1))  # the nearest are drawn last
        faces, values = faces[order][:, :, [2, 0]], values[order]
    patches = PolyCollection(list(faces), array=values, edgecolors="face", linewidths=0.2, **style)
    axes.add_collection(patches)
    axes.autoscale_view()
    axes.set_aspect("equal")
    axes.figure.colorbar(patches, ax=axes, label=label, shrink=0.85)
