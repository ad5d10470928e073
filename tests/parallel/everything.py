"""Run on one rank and on two: ``everything.py RESULT.json [STATE TO CONTINUE FROM]``."""

import json
import sys

import firedrake as fd
import numpy as np
import pyadjoint

import feml_zoo
from feml_zoo.training import laws

out, results = sys.argv[1], {}
points = [[0.3, 0.4], [0.9, 0.8], [0.5, 0.1], [1.0, 0.5]]

for name, size, options in (
    ("foam_elastoplastic", 1, {}),
    ("ti64_ductile", 4, {"kinematics": "plane_stress"}),
):
    space = fd.VectorFunctionSpace(fd.SquareMesh(6, 6, size), "CG", 1)
    u, load = fd.Function(space), fd.Constant(0.0)
    solid = feml_zoo.load(name, outside="ignore").attach(u, **options)
    top = fd.DirichletBC(space.sub(0), load, 4)
    bcs = [fd.DirichletBC(space, 0, 3), fd.DirichletBC(space.sub(1), 0, 4), top]
    loads = np.linspace(0, 0.1 if size == 1 else 1.6, 9)[1:]
    continuing = len(sys.argv) > 2
    if continuing:
        load.assign(feml_zoo.load_state(f"{sys.argv[2]}.{name}", solid)["load"])
    F = solid.residual(fd.TestFunction(space))
    stepper = feml_zoo.LoadStepper(F, u, bcs, solid, load, reactions={"force": top})
    if not continuing:
        stepper.run(loads, progress=False)
        feml_zoo.save_state(f"{out}.{name}", solid, load=load)
    history = stepper.run(loads[-1] * np.array([0.9, 1.005]), progress=False)
    results[name] = [*history.reactions["force"][-2:], *map(solid.peak, solid.fields)]
    results[name] += feml_zoo.Probes(space, points)(u).ravel().tolist()

mesh = fd.UnitSquareMesh(5, 5)
T = fd.Function(fd.FunctionSpace(mesh, "CG", 2)).interpolate(
    400 + 300 * fd.SpatialCoordinate(mesh)[0]
)
results["apply"] = [fd.assemble(feml_zoo.load("rock_conductivity").apply(T) * fd.dx)]

law, loads = laws.hardening(1.5, reach=0.1), -np.linspace(0.01, 0.06, 6)
observed = [
    feml_zoo.Curve(loads, [-1.7, -2.7, -3.1, -3.4, -3.6, -3.7], noise=0.1),
    feml_zoo.PointValues(points, loads[:, None, None] * np.array(points) * [-0.3, 1], noise=0.01),
]
material = feml_zoo.Elastoplastic(150.0, 0.3, law)
test = feml_zoo.MechanicalTest(
    material, mesh, loads, observed, fixed=[(3, None)], moved=(4, 1), degree=1
)
feml_zoo.loss(test).backward()
results["gradient"] = law.weights["head"].grad.tolist()
feml_zoo.train(test, progress=False)
results["law"] = law.save(f"{out}.law")(np.linspace(0, 0.04, 5)).tolist()
results["weights"] = law.weights["head"].tolist()

k = feml_zoo.Trainable(feml_zoo.Perceptron(), (0, 3), pieces=4)
space = fd.FunctionSpace(mesh, "CG", 1)
probes = feml_zoo.Probes(space, points)


def simulate():
    T, v = fd.Function(space), fd.TestFunction(space)
    F = (k(T) * fd.inner(fd.grad(T), fd.grad(v)) - 4 * v) * fd.dx(degree=2)
    fd.solve(F == 0, T, fd.DirichletBC(space, 0, 1))
    return feml_zoo.point_misfit(T, probes, [1, 2, np.nan, 1], noise=0.1)


feml_zoo.loss(feml_zoo.Simulation(simulate, k)).backward()
results["own"] = [*k.weights["head"].grad.tolist(), *k.reached()]

space = fd.VectorFunctionSpace(fd.UnitCubeMesh(2, 2, 2), "CG", 2)
u, load, z = fd.Function(space), fd.Constant(0.0), fd.SpatialCoordinate(space.mesh())[2]
solid = feml_zoo.load("ti64_hot", outside="ignore").attach(u, temperature=293.15 + 100 * z, dt=1.0)
top = fd.DirichletBC(space.sub(2), load, 6)
F, bcs = solid.residual(fd.TestFunction(space)), [fd.DirichletBC(space, 0, 5), top]
history = feml_zoo.LoadStepper(F, u, bcs, solid, load, reactions={"f": top}).run(
    [-0.01, -0.02], progress=False
)
results["hot"] = [*history.reactions["f"], solid.peak("plastic_strain")]


class WarmCone(feml_zoo.YieldSurface, feml_zoo.BackStresses, feml_zoo.Heat):
    def equivalent_stress(self, stress):
        return feml_zoo.von_mises(stress) + 0.1 * sum(feml_zoo.principal_values(stress))


space = fd.VectorFunctionSpace(mesh, "CG", 2)
u, load = fd.Function(space), fd.Constant(0.0)
solid = WarmCone(150.0, 0.3, 2.0, stiffness_1=40.0, recall_1=20.0).attach(u, temperature=300)
top = fd.DirichletBC(space.sub(1), load, 4)
F, bcs = solid.residual(fd.TestFunction(space)), [fd.DirichletBC(space, 0, 3), top]
stepper = feml_zoo.LoadStepper(F, u, bcs, solid, load, reactions={"f": top})
history = stepper.run([0.03, -0.02], progress=False)
results["parts"] = [*history.reactions["f"], solid.peak("plastic_strain")]

u, load = fd.Function(space), fd.Constant(0.0)
solid = feml_zoo.prony(30.0, 1.0, [4.0], [2.0]).attach(u, dt=1.0)
F = solid.residual(v := fd.TestFunction(space)) - load * v[1] * fd.ds(4)
stepper = feml_zoo.LoadStepper(F, u, fd.DirichletBC(space, 0, 3), solid, load, solver="multigrid")
history = stepper.run([0.01, 0.01], times=[0, 10], progress=False)
results["time steps and multigrid"] = [fd.assemble(u[1] * fd.dx), 1e-3 * history.steps]

space = fd.VectorFunctionSpace(mesh, "CG", 1)
with pyadjoint.set_working_tape():
    pyadjoint.continue_annotation()
    u, size = fd.Function(space), fd.Function(fd.FunctionSpace(mesh, "R", 0), val=2.0)
    solid, pull = (
        feml_zoo.Elastoplastic(150.0, 0.3, lambda p: size + 20 * p).attach(u),
        fd.Constant(0.0),
    )
    F = solid.residual(v := fd.TestFunction(space)) - pull * v[1] * fd.ds(4)
    feml_zoo.LoadStepper(F, u, fd.DirichletBC(space, 0, 3), solid, pull).run(
        [3.0, 1.0], progress=False
    )
    reduced = pyadjoint.ReducedFunctional(fd.assemble(u[1] * fd.dx), pyadjoint.Control(size))
    pyadjoint.pause_annotation()
    results["tape"] = [float(reduced.derivative().dat.data_ro[0])]

if mesh.comm.rank == 0:
    with open(out, "w") as file:
        json.dump(results, file)
