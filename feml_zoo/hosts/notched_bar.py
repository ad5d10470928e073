"""``feml-zoo demo``: a notched round bar, pulled in scikit-fem and drawn."""

import numpy as np
import skfem
from matplotlib.figure import Figure

from feml_zoo.arrays import Array
from feml_zoo.hosts.skfem import Body
from feml_zoo.materials.material import Material
from feml_zoo.text import plot_label

RADIUS, ROOT, NOTCH, HALF_LENGTH, TRAVEL = 4.0, 2.5, 3.0, 10.0, 0.25  # mm
_ACROSS, _ALONG, _STEPS = 6, 18, 25


def quarter_of_bar() -> skfem.MeshTri:
    """From the axis to the surface, and from the root of the notch to one grip."""
    square = skfem.MeshTri.init_tensor(
        np.linspace(0, 1, _ACROSS + 1), np.linspace(0, 1, _ALONG + 1)
    )
    across, along = square.p
    angle = np.arccos(1 - (RADIUS - ROOT) / NOTCH) * np.minimum(1.5 * along, 1)
    shank = np.maximum(3 * along - 2, 0) ** 1.5
    radius, height = ROOT + NOTCH * (1 - np.cos(angle)), NOTCH * np.sin(angle)
    return skfem.MeshTri(
        np.array([across * radius, height + (HALF_LENGTH - height) * shank]), square.t
    )


def pulled(material: Material) -> tuple[Body, Array, Array]:
    """(the body, its displacement, the rows of elongation in mm and force in kN)."""
    basis = skfem.Basis(quarter_of_bar(), skfem.ElementVector(skfem.ElementTriP2()), intorder=2)
    body = Body(material.in_units("mm-N-s"), basis, "axisymmetric")
    axis = basis.get_dofs(lambda x: np.isclose(x[0], 0)).all("u^1")
    middle, grip = (
        basis.get_dofs(lambda x, at=at: np.isclose(x[1], at)).all("u^2") for at in (0, HALF_LENGTH)
    )
    held, u, rate, rows = np.concatenate([axis, middle, grip]), basis.zeros(), 0.0, [(0.0, 0.0)]
    travels = TRAVEL * np.linspace(0, 1, _STEPS + 1) ** 1.7
    for travel, step in zip(travels[1:], np.diff(travels)):
        before = u.copy()
        u += rate * step
        reactions = body.solve(
            u, held, travel * np.isin(held, grip), dt=100 * step, temperature=293.15
        )
        rate = (u - before) / step
        rows.append((2 * travel, reactions[grip].sum() / 1e3))
    return body, u, np.array(rows)


def picture(body: Body, u: Array, curve: Array) -> Figure:
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(3, 2))
    left.plot(*curve.T, ".-")
    title = plot_label(f"A notched bar of {body.points.material.name}")
    left.set(xlabel="elongation (mm)", ylabel="force (kN)", title=title)
    mesh, fields = body.basis.mesh, vars(body.points.committed)
    name = "plastic_strain" if "plastic_strain" in fields else "von_mises"
    values, (x, y) = (
        fields[name].reshape(mesh.nelements, -1).mean(axis=1),
        mesh.p + u[body.basis.nodal_dofs],
    )
    for across, along in ((1, 1), (-1, 1), (1, -1), (-1, -1)):
        cells = right.tripcolor(across * x, along * y, mesh.t.T, facecolors=values, cmap="inferno")
    figure.colorbar(cells, label=name.replace("_", " "))
    right.set(aspect="equal", xlabel="mm", ylabel="mm")
    return figure
