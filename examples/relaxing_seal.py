"""Stretch a sealing ring of VHB 4910 onto a shaft, and draw how its contact pressure relaxes."""

import firedrake as fd
import numpy as np
from matplotlib.figure import Figure

import feml_zoo

BORE, WIDTH, HEIGHT, SHAFT = 10.0, 2.0, 3.0, 15.0  # mm: the first and the last are radii

mesh = fd.RectangleMesh(4, 3, BORE + WIDTH, HEIGHT / 2, originX=BORE, quadrilateral=True)
V = fd.VectorFunctionSpace(mesh, "CG", 2)
u, widening = fd.Function(V), fd.Constant(0.0)
solid = feml_zoo.load("vhb4910").attach(u, "axisymmetric", dt=1.0)
shaft = fd.DirichletBC(V.sub(0), widening, 1)
bcs = [shaft, fd.DirichletBC(V.sub(1), 0, 3)]  # the upper half of the ring
F = solid.residual(fd.TestFunction(V))
stepper = feml_zoo.LoadStepper(F, u, bcs, solid, widening, reactions={"force": shaft})

times = 20 + np.append(0, np.geomspace(1, 400, 8))  # it takes 20 s to put it on
history = stepper.run(np.full(len(times), SHAFT - BORE), times=times)
height = fd.assemble((1 + u[1].dx(1)) * fd.ds(1))
pressures = 1e3 * np.array(history.reactions["force"]) / (2 * np.pi * SHAFT * height)
share = 100 * pressures[-1] / pressures[0]
print(f"The contact pressure falls from {pressures[0]:.1f} kPa to {share:.0f} % of that.")

figure = Figure(figsize=(9, 3.6), layout="constrained")
picture, curve = figure.subplots(1, 2)
feml_zoo.draw_cells(picture, solid.von_mises, "von Mises stress at the end (MPa)")
picture.set(xlabel="radius before fitting (mm)", ylabel="height (mm)")
curve.plot(times, pressures, ".-")
curve.set(xlabel="time (s)", ylabel="mean contact pressure (kPa)", ylim=(0, None))
figure.savefig("relaxing_seal.png", dpi=90)
