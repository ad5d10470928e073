"""Hold a notched bar of CMSX-6 under a constant force at 980 °C, while its stress spreads out."""

import firedrake as fd
import numpy as np
from matplotlib.figure import Figure

import feml_zoo

NET_STRESS, HOURS = 165.0, [1, 10, 100, 1000]  # MPa in the notch, whose diameter is 5 of 8 mm

mesh, tags = feml_zoo.specimen("notched_bar")
V = fd.VectorFunctionSpace(mesh, "CG", 2)
u, v, load = fd.Function(V), fd.TestFunction(V), fd.Constant(0.0)
solid = feml_zoo.load("cmsx6_creep").attach(u, "axisymmetric", dt=1.0)
bcs = [fd.DirichletBC(V.sub(1), 0, tags["middle"]), fd.DirichletBC(V.sub(0), 0, tags["axis"])]
F = solid.residual(v) - load * (5 / 8) ** 2 * v[1] * solid.weight * fd.ds(tags["grip"])
stepper = feml_zoo.LoadStepper(F, u, bcs, solid, load)

peaks = []
times = 3600 * np.append(0.01, HOURS)  # the force comes on in 36 s
history = stepper.run(
    np.full(len(times), NET_STRESS),
    times=times,
    callback=lambda load: peaks.append(solid.peak("von_mises")),
)
print(
    f"In {history.steps} steps, the greatest stress falls from {peaks[0]:.0f} to {peaks[-1]:.0f} "
    f"MPa, and the creep strain reaches {100 * solid.peak('creep_strain'):.1f} %."
)

figure = Figure(figsize=(9, 3.8), layout="constrained")
picture, curve = figure.subplots(1, 2)
feml_zoo.draw_cells(picture, solid.creep_strain, "creep strain at the end")
curve.semilogx(times / 3600, peaks, ".-")
curve.set(xlabel="time (h)", ylabel="greatest von Mises stress (MPa)")
figure.savefig("creeping_bar.png", dpi=90)
