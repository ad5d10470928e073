"""Learn a surface heat-loss law h(T) in your own Firedrake script, from three noisy sensors.

A hot plate cools through its edges. The sensor readings are synthetic.
"""

import firedrake as fd
import numpy as np

import feml_zoo

mesh = fd.RectangleMesh(10, 5, 0.04, 0.02)
V = fd.FunctionSpace(mesh, "CG", 1)
T, before, v = fd.Function(V), fd.Function(V), fd.TestFunction(V)
sensors = feml_zoo.Probes(V, [[0.02, 0.01], [0.0, 0.01], [0.04, 0.0]])
CAPACITY, CONDUCTIVITY, ROOM, STEP, NOISE = 3.6e6, 20.0, 293.0, 30.0, 0.5  # SI

h = feml_zoo.Trainable(
    feml_zoo.Perceptron(),
    span=(ROOM, 1100),
    start=50,
    input=feml_zoo.Quantity("temperature", "K", "T"),
    output=feml_zoo.Quantity("heat transfer coefficient", "W/(m^2 K)", "h", (0, None)),
    pieces=8,
)


def cooling(loss: object) -> fd.NonlinearVariationalSolver:
    F = (CAPACITY * (T - before) / STEP * v + CONDUCTIVITY * fd.dot(fd.grad(T), fd.grad(v))) * fd.dx
    F += loss * (T - ROOM) * v * fd.ds(degree=3)
    return fd.NonlinearVariationalSolver(fd.NonlinearVariationalProblem(F, T))


def history(solver: fd.NonlinearVariationalSolver) -> object:
    T.assign(1100.0)
    for _ in range(20):
        before.assign(T)
        solver.solve()
        yield T


def true_loss(t: object) -> object:
    """Convection and radiation."""
    return 25 + 0.8 * 5.67e-8 * (t**2 + ROOM**2) * (t + ROOM)


readings = np.array([sensors(field) for field in history(cooling(true_loss(T)))])
readings += np.random.default_rng(0).normal(0, NOISE, readings.shape)
readings[8:12, 1] = np.nan  # one sensor drops out for a while
solver = cooling(h(T))


def simulate() -> object:
    pairs = zip(history(solver), readings)
    return sum(feml_zoo.point_misfit(field, sensors, row, NOISE) for field, row in pairs)


feml_zoo.train(feml_zoo.Simulation(simulate, h))
law = h.save("output/heat_loss", overwrite=True, data=feml_zoo.Data("synthetic"))

x = np.linspace(*law.envelope, 100)
error = np.abs(law(x) / true_loss(x) - 1).max()
print(
    f"On {x[0]:.0f}-{x[-1]:.0f} K the largest error is {100 * error:.1f} %. See output/heat_loss."
)
