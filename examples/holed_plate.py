"""Pull a holed Ti-6Al-4V plate, a shape that the material never saw, until it softens. N and mm.

The hazard was learned in shear: read the card before trusting a failure load in tension.
"""

from pathlib import Path

import firedrake as fd
import numpy as np
from matplotlib.figure import Figure

import feml_zoo

mesh, tags = feml_zoo.specimen("holed_plate", cell=0.7)
V = fd.VectorFunctionSpace(mesh, "CG", 1)
u, v, pull = fd.Function(V), fd.TestFunction(V), fd.Constant(0.0)
top = fd.DirichletBC(V.sub(1), pull, tags["top"])
bcs = [fd.DirichletBC(V, 0, tags["bottom"]), fd.DirichletBC(V.sub(0), 0, tags["top"]), top]

solid = feml_zoo.load("ti64_ductile").attach(u, kinematics="plane_stress")
stepper = feml_zoo.LoadStepper(solid.residual(v), u, bcs, solid, pull, reactions={"force": top})
forces = stepper.history.reactions["force"]
for target in np.arange(1, 100) * 0.05:
    stepper.step(target)
    if forces[-1] < 0.7 * max(forces):
        break

figure = Figure(figsize=(11, 4), layout="constrained")
curve, left, right = figure.subplots(1, 3)
curve.plot([0, *stepper.history.loads], np.append(0, forces) / 1e3)
curve.set(xlabel="displacement (mm)", ylabel="force (kN for each mm of thickness)")
for axes, field, label in (
    (left, solid.plastic_strain, "plastic strain"),
    (right, solid.damage, "damage"),
):
    feml_zoo.draw_cells(axes, field, label, cmap="inferno")
    axes.set(ylim=(-12, 12), xlabel="x (mm)")
Path("output").mkdir(exist_ok=True)
figure.savefig("output/holed_plate.png", dpi=100)
print(f"Peak force {max(forces) / 1e3:.2f} kN/mm. See output/holed_plate.png.")
