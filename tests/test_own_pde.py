import gc

import firedrake as fd
import numpy as np
import pytest
import torch

import feml_zoo

MESH = fd.UnitSquareMesh(4, 4)
SPACE = fd.FunctionSpace(MESH, "CG", 1)
X = fd.SpatialCoordinate(MESH)


def user_module():
    torch.manual_seed(0)
    layers = [torch.nn.Linear(1, 6), torch.nn.Tanh(), torch.nn.Linear(6, 1), torch.nn.Softplus()]
    return feml_zoo.Trainable(torch.nn.Sequential(*layers), (-0.5, 2.5), pieces=4)


def transient(law, place):
    frozen, data = feml_zoo.load("rock_conductivity"), fd.Function(SPACE).assign(0.7)

    def simulate():
        T, v = fd.Function(SPACE), fd.TestFunction(SPACE)
        before = fd.Function(SPACE).interpolate(law(X[0]) if place == "initial" else X[0])
        k = frozen(400 + 100 * T) * (law(T) if place == "form" else 1)
        F = ((T - before) * v / 0.1 + k * fd.inner(fd.grad(T), fd.grad(v))) * fd.dx(degree=2)
        if place == "flux":
            F += law(T) * v * fd.ds(2, degree=2)
        total = 0
        for _ in range(2):
            value = fd.Function(SPACE).interpolate(law(X[1])) if place == "dirichlet" else 1.0
            bc = fd.DirichletBC(SPACE, value, 1)
            fd.solve(F == 0, T, bc, solver_parameters={"snes_rtol": 1e-12})
            before.assign(T)
            total += feml_zoo.field_misfit(T, data, noise=0.1)
        return total

    return feml_zoo.Simulation(simulate, law)


@pytest.mark.parametrize("place", ["form", "flux", "dirichlet", "initial"])
def test_gradient_is_right_wherever_the_law_stands(place):
    law = user_module()
    test = transient(law, place)
    feml_zoo.loss(test).backward()
    torch.optim.SGD(law.parameters(), 1e-3).step()
    assert feml_zoo.taylor_test(test) > 1.9
    if place in ("dirichlet", "initial"):
        assert law.reached() == pytest.approx((0, 1))


def steady(conductivity):
    T, v = fd.Function(SPACE), fd.TestFunction(SPACE)
    F = (conductivity(T) * fd.inner(fd.grad(T), fd.grad(v)) - 4 * v) * fd.dx(degree=2)
    problem = fd.NonlinearVariationalProblem(F, T, fd.DirichletBC(SPACE, 0, 1))
    return T, fd.NonlinearVariationalSolver(problem, solver_parameters={"snes_rtol": 1e-11})


def learning(law):
    data, solver = steady(lambda T: 1 + 0.5 * T)
    solver.solve()
    T, solver = steady(law)

    def simulate():
        T.assign(0)
        solver.solve()
        return feml_zoo.field_misfit(T, data, noise=0.01)

    return feml_zoo.Simulation(simulate, law), data


def test_a_users_module_trains_with_a_torch_optimiser_in_flat_memory_and_is_saved(tmp_path):
    law = user_module()
    (test, data), optimiser, objects = learning(law), torch.optim.Adam(law.parameters(), 0.05), []
    for epoch in range(200):
        optimiser.zero_grad()
        feml_zoo.loss(test).backward()
        optimiser.step()
        if epoch in (49, 199):
            gc.collect()
            objects.append(len(gc.get_objects()))
    assert objects[1] - objects[0] < 1500  # one tape left behind each epoch would be far more
    law.save(tmp_path / "k")
    saved, T = feml_zoo.load(tmp_path / "k"), np.linspace(0.4, 1.2, 9)
    assert saved(T) == pytest.approx(law(T), abs=1e-6) and saved(T) == pytest.approx(
        1 + T / 2, rel=0.04
    )
    assert saved.envelope == pytest.approx((0, data.dat.data_ro.max()), abs=0.02)
    with pytest.raises(feml_zoo.InputError, match="no error band"):
        saved.band(0.5)


def test_what_escapes_the_tape_is_caught():
    law = user_module()
    T, solver = steady(law)

    def simulate():
        T.assign(0)
        solver.solve()
        hidden = fd.Function(SPACE, val=T.dat.data_ro.copy())
        return fd.assemble(T * hidden * fd.dx)

    with pytest.raises(feml_zoo.InputError, match="escapes pyadjoint"):
        feml_zoo.loss(feml_zoo.Simulation(simulate, law)).backward()


def test_probes_keep_their_order_and_refuse_points_outside():
    points = np.random.default_rng(0).uniform(size=(30, 2))
    field = fd.Function(fd.VectorFunctionSpace(MESH, "CG", 2)).interpolate(X * X[0])
    assert feml_zoo.Probes(field.function_space(), points)(field) == pytest.approx(
        points * points[:, :1]
    )
    with pytest.raises(feml_zoo.InputError, match=r"outside the mesh, such as \[500"):
        feml_zoo.Probes(SPACE, [[0.5, 0.5], [500, 0.5]])
