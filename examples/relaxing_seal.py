"""Squeeze a ring of VHB 4910 between two flanges, hold it, and draw how its force relaxes."""

import firedrake as fd
import numpy as np
from matplotlib.figure import Figure

import feml_zoo

RADIUS, WIDTH, HEIGHT, SQUEEZE = 10.0, 2.0, 3.0, 0.3  # mm

mesh = fd.RectangleMesh(6, 6, RADIUS + WIDTH, HEIGHT, originX=RADIUS, quadrilateral=True)
V = fd.VectorFunctionSpace(mesh, "CG", 1)
u, travel = fd.Function(V), fd.Constant(0.0)
solid = feml_zoo.load("vhb4910").attach(u, "axisymmetric", dt=1.0)
flange = fd.DirichletBC(V.sub(1), -travel, 4)
bcs = [flange, fd.DirichletBC(V.sub(0), 0, 4), fd.DirichletBC(V, 0, 3)]
F = solid.residual(fd.TestFunction(V))
stepper = feml_zoo.LoadStepper(F, u, bcs, solid, travel, reactions={"force": flange})

times = 5 + np.append(0, np.geomspace(0.5, 400, 12))  # the flanges close in five seconds
history = stepper.run(np.full(len(times), SQUEEZE), times=times)
forces = -np.array(history.reactions["force"])
print(f"The force falls from {forces[0]:.2f} N to {100 * forces[-1] / forces[0]:.0f} % of that.")

figure = Figure(figsize=(9, 3.6), layout="constrained")
picture, curve = figure.subplots(1, 2)
feml_zoo.draw_cells(picture, solid.von_mises, "von Mises stress at the end (MPa)")
curve.semilogx(times, forces, ".-")
curve.set(xlabel="time (s)", ylabel="sealing force (N)", ylim=(0, None))
figure.savefig("relaxing_seal.png", dpi=90)
