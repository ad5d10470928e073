"""Upset a Ti-6Al-4V billet between cool dies, with two zoo models that were never trained together.

The temperature and the displacement are one unknown. The dies stick, and chill the faces; the flow
heats the core. The heat transfer is assumed. Units are N, mm and s, in which W/(m K) is 1.
"""

from typing import Any

import firedrake as fd
import numpy as np
from matplotlib.figure import Figure

import feml_zoo

RADIUS, HALF_HEIGHT, START, DIES = 10.0, 15.0, 1050.0, 600.0
CONTACT, STEPS, SECONDS, TRAVEL = 3.0, 24, 6.0, 4.5  # 3 kW/(m² K); 30 % in six seconds


def main() -> None:
    metal = feml_zoo.load("ti64_hot").at_rest_at(START)
    k = feml_zoo.load("ti64_conductivity", units="mm-N-s")
    mesh, tags = feml_zoo.specimen("cylinder", diameter=2 * RADIUS, height=HALF_HEIGHT, cells=8)
    W = fd.VectorFunctionSpace(mesh, "CG", 1) * fd.FunctionSpace(mesh, "CG", 1)
    w, (v, q), travel = fd.Function(W), fd.TestFunctions(W), fd.Constant(0.0)
    (u, T), before = fd.split(w), w.sub(1).assign(START).copy(deepcopy=True)
    dt = fd.Constant(SECONDS / STEPS)
    solid = metal.attach(u, "axisymmetric", temperature=T, dt=dt)

    # Conduction in the deformed body, written on the original one.
    deformation, weight = fd.Identity(2) + fd.grad(u), solid.weight
    back = fd.inv(deformation)
    stored = metal.heat_capacity(before) * (T - before) - solid.current("heat")
    conducted = k(before) * fd.dot(back.T * fd.grad(T), back.T * fd.grad(q))
    F = solid.residual(v) + (stored * q + dt * conducted) * weight * solid.dx
    F += dt * CONTACT * (T - DIES) * q * weight * fd.ds(tags["top"], degree=3)

    across, along = W.sub(0).sub(0), W.sub(0).sub(1)
    die = fd.DirichletBC(along, -travel, tags["top"])
    bcs = [die, fd.DirichletBC(along, 0, tags["bottom"])]
    bcs.append(fd.DirichletBC(across, 0, (tags["axis"], tags["top"])))
    stepper = feml_zoo.LoadStepper(
        F, w, bcs, solid, travel, reactions={"die": die}, previous={before: w.sub(1)}
    )
    history = stepper.run(np.linspace(0, TRAVEL, STEPS + 1)[1:])
    k.check(before)

    force, kelvin = -np.array(history.reactions["die"]) / 1e3, before.dat.data_ro
    print(
        f"Die force {force[-1]:.0f} kN; temperatures from {kelvin.min():.0f} to "
        f"{kelvin.max():.0f} K"
    )
    picture(mesh, w, solid, history.loads, force).savefig("hot_billet.png", dpi=90)


def picture(mesh: Any, w: Any, solid: Any, travels: list[float], force: np.ndarray) -> Figure:
    from firedrake.pyplot import tripcolor

    figure = Figure(figsize=(12, 3.6), layout="constrained")
    left, middle, right = figure.subplots(1, 3)
    mesh.coordinates.dat.data[:] += w.sub(0).dat.data_ro
    fields = {"temperature (K)": w.sub(1), "plastic strain": solid.plastic_strain}
    for axes, (label, field) in zip((left, middle), fields.items()):
        figure.colorbar(tripcolor(field, axes=axes, cmap="inferno"), label=label)
        axes.set(aspect="equal", xlabel="radius (mm)", ylabel="height above the middle (mm)")
    right.plot(2 * np.array(travels), force)
    right.set(xlabel="upset (mm)", ylabel="die force (kN)")
    return figure


if __name__ == "__main__":
    main()
