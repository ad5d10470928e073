"""Twist a slotted rod of the learned foam, which was trained only on 2D tests. MPa and metres.

The same solve with the true law, which made the synthetic training data, gives the errors. For a
law that was fitted on the mesh that made its data, as in the paper, take foam_elastoplastic@1.1.0.
"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import feml_zoo

SIZES = {"tiny": (0.09, 2), "demo": (0.05, 2), "paper": (0.031, 3)}  # cell size, degree
TRUE_FOAM = feml_zoo.Elastoplastic(
    modulus=lambda kappa: 57.3 + (145 - 57.3) * feml_zoo.exp(-kappa / 0.008),
    poisson=0.3,
    hardening=lambda p: 2.354 + 0.9 * (1 - feml_zoo.exp(-25 * p)),
)


def twist(
    material: Any, rod: Any, degree: int, progress: bool = True, **options: Any
) -> tuple[Any, Any]:
    """Turn the ends rigidly by ±1.75°, in ten steps. Returns the solid and the torques."""
    import firedrake as fd

    mesh, tags = rod
    V = fd.VectorFunctionSpace(mesh, "CG", degree)
    u, v, angle = fd.Function(V, name="displacement"), fd.TestFunction(V), fd.Constant(0.0)
    x, y, _ = fd.SpatialCoordinate(mesh)

    def turned(a: Any) -> Any:
        c, s = fd.cos(a) - 1, fd.sin(a)
        return fd.as_vector([c * x - s * y, s * x + c * y, 0])

    top = fd.DirichletBC(V, turned(angle), tags["top"])
    bcs = [top, fd.DirichletBC(V, turned(-angle), tags["bottom"])]
    solid = material.attach(u, **options)
    F = fd.inner(solid.stress, fd.grad(v)) * solid.dx
    stepper = feml_zoo.LoadStepper(F, u, bcs, solid, angle, reactions={"torque": (top, (-y, x, 0))})
    history = stepper.run(np.radians(1.75) * np.arange(1, 11) / 10, progress=progress)
    return solid, history.reactions["torque"]


def errors(learned: Any, true: Any) -> dict[str, float]:
    """The largest differences: over the nodes, in mm, and over the quadrature points."""

    def largest(difference: Any) -> float:
        return max(learned.mesh.comm.allgather(float(np.abs(difference).max())))

    motion = np.linalg.norm(learned.u.dat.data_ro - true.u.dat.data_ro, axis=1)
    return {"displacement": 1e3 * largest(motion)} | {
        name: largest(learned.at_points(name).dat.data_ro - true.at_points(name).dat.data_ro)
        for name in ("von_mises", "plastic_strain")
    }


def picture(solid: Any, torques: Any, true_torques: Any) -> Figure:
    figure = Figure(figsize=(11, 4.4), layout="constrained")
    axes = figure.subplot_mosaic("AC;BC", width_ratios=[1.7, 1])
    feml_zoo.draw_cells(axes["A"], solid.von_mises, "von Mises (MPa)")
    feml_zoo.draw_cells(axes["B"], solid.plastic_strain, "plastic strain", cmap="inferno")
    axes["A"].set(title="The learned foam, in a shape it never saw", ylabel="x (m)")
    axes["B"].set(xlabel="z (m)", ylabel="x (m)")
    angles = np.linspace(0, 1.75, len(torques) + 1)
    axes["C"].plot(angles, 1e3 * np.append(0, true_torques), "k-", label="true law")
    axes["C"].plot(angles, 1e3 * np.append(0, torques), "o", label="learned law")
    axes["C"].set(xlabel="turn of each end (degrees)", ylabel="torque (kN m)")
    axes["C"].legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--size", choices=SIZES, default="demo")
    parser.add_argument("--model", default="foam_elastoplastic")
    parser.add_argument("--out", type=Path, default=Path("output"), help="folder for the results")
    args = parser.parse_args()
    del sys.argv[1:]  # PETSc would read these as its own options
    import firedrake as fd

    (cell, degree), foam = SIZES[args.size], feml_zoo.load(args.model)
    rod = feml_zoo.specimen("slotted_rod", cell=cell)
    solid, torques = twist(foam, rod, degree)
    true, true_torques = twist(TRUE_FOAM, rod, degree)
    miss, figure = errors(solid, true), picture(solid, torques, true_torques)
    fd.VTKFile(args.out / "torsion.pvd").write(solid.u, solid.von_mises, solid.plastic_strain)
    if rod[0].comm.rank == 0:
        figure.savefig(args.out / "torsion.png", dpi=110)
        print(f"{foam.name} {foam.version} on {solid.space.dim():,} unknowns")
        print(f"torque: {1e3 * torques[-1]:.4f} kN m (true law: {1e3 * true_torques[-1]:.4f})")
        print(f"largest error in displacement:     {miss['displacement']:.2e} mm")
        print(f"largest error in von Mises stress: {miss['von_mises']:.2e} MPa")
        print(f"largest error in plastic strain:   {miss['plastic_strain']:.2e}")
        print(f"wrote {args.out / 'torsion.png'} and, for ParaView, {args.out / 'torsion.pvd'}")


if __name__ == "__main__":
    main()
