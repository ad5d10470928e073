import firedrake as fd
import numpy as np
import pytest
import torch
from samples import STRAIN, STRESS

import feml_zoo
from feml_zoo.experiments.table import TableTest
from feml_zoo.training import laws
from feml_zoo.training.coordinates import Coordinates

pytestmark = pytest.mark.filterwarnings("ignore:Training stopped at its limit")
LOADS = np.array([0.01, 0.03, 0.05, 0.07])
POINTS = [[0.3, 0.4], [1.0, 1.0], [0.7, 0.9]]


def shaken(law, size=0.05):
    """Away from its flat start, where some gradients vanish."""
    rng = np.random.default_rng(1)
    with torch.no_grad():
        for weight in law.parameters():
            weight.add_(
                torch.tensor(size * rng.normal(size=tuple(weight.shape))) / weight.numel() ** 0.5
            )
    return law


def pressed(material, observed=(), loads=-LOADS, size=1.0, **options):
    mesh = fd.SquareMesh(4, 4, size, quadrilateral=options.get("kinematics") == "axisymmetric")
    return feml_zoo.MechanicalTest(
        material,
        mesh,
        loads,
        observed,
        fixed=[(3, None), (4, 0)],
        moved=(4, 1),
        degree=1,
        **options,
    )


def foam_test():
    material = feml_zoo.Elastoplastic(shaken(laws.modulus(100)), 0.3, shaken(laws.hardening(2.0)))
    values = np.full((4, 3, 2), -0.01)
    values[1, 0] = np.nan
    return pressed(
        material, [feml_zoo.Curve(-LOADS, -40 * LOADS), feml_zoo.PointValues(POINTS, values)]
    )


def damage_test():
    material = feml_zoo.Ductile(
        1e5,
        0.3,
        shaken(laws.hardening(900, measure="green", reach=0.4)),
        laws.hazard(0.02, 0.2, 0.6),
        1.0,
    )
    loads = np.linspace(0.05, 0.8, 16)
    test = pressed(
        material, feml_zoo.Curve(loads[10:], np.full(6, 2e3)), loads, 4.0, kinematics="plane_stress"
    )
    assert test.run().forces.argmax() < 9
    return test


def gauge_test():
    material = feml_zoo.FiniteStrainPlastic(
        2e5, 0.3, shaken(laws.hardening(300, measure="logarithmic", reach=0.4))
    )
    curve = feml_zoo.Curve([0.01, 0.05, 0.08], [900, 1200, 1300], gauge=[[0, 0.25], [0, 0.75]])
    return pressed(material, curve, np.linspace(0.02, 0.3, 15), kinematics="axisymmetric")


def heat_test():
    law = shaken(laws.conductivity(0.2, (250, 900)))
    observed = feml_zoo.PointValues(POINTS, np.full((3, 3), 400.0), noise=2.0)
    return feml_zoo.HeatTest(
        fd.UnitSquareMesh(4, 4),
        [1, 2, 3],
        observed,
        regions={None: (1.0, law)},
        sources={1: lambda t: 300 + 150 * t},
        initial=300,
    )


@pytest.mark.parametrize("build", [foam_test, damage_test, gauge_test, heat_test])
def test_adjoint_passes_a_taylor_test_and_agrees_with_the_forward_sensitivities(build):
    test = build()
    assert feml_zoo.taylor_test(test, step=2e-4) > 1.9
    run, directions = test.run(), {law: Coordinates(law).directions() for law in test.laws}
    gradient = run.gradient()
    adjoint = np.concatenate(
        [np.einsum("ij,ijk", gradient[law], directions[law]) for law in test.laws]
    )
    assert 2 * run.residual @ run.jacobian(directions) == pytest.approx(
        adjoint, abs=1e-7 * abs(adjoint).max()
    )


@pytest.mark.parametrize("build", [foam_test, damage_test, gauge_test, heat_test])
def test_a_run_that_starts_from_an_earlier_one_has_the_same_misfit(build):
    test = build()
    earlier = test.run()
    for law in test.laws:
        shaken(law, 0.01)
    afresh, near = test.run().residual, test.run(near=earlier).residual
    assert abs(near - afresh).max() < 1e-2 * abs(earlier.residual - afresh).max()
    assert near == pytest.approx(afresh, abs=1e-4 * abs(afresh).max())


def test_adjoint_agrees_with_pyadjoint_on_the_ufl_solve():
    law = shaken(
        feml_zoo.Trainable(
            feml_zoo.Monotone(), (0, 0.1), 2.0, input=STRAIN, output=STRESS, pieces=4
        )
    )
    material = feml_zoo.Elastoplastic(feml_zoo.load("foam_modulus", outside="ignore"), 0.3, law)
    ours = pressed(material, feml_zoo.Curve(-LOADS, -40 * LOADS, noise=0.1))
    space = ours.problem.space

    def simulate():
        u, load = fd.Function(space), fd.Function(fd.FunctionSpace(space.mesh(), "R", 0))
        solid, total = material.attach(u), 0
        F = solid.residual(fd.TestFunction(space))
        for value in -LOADS:
            top = fd.DirichletBC(space.sub(1), load.assign(value).copy(deepcopy=True), 4)
            bcs = [fd.DirichletBC(space, 0, 3), fd.DirichletBC(space.sub(0), 0, 4), top]
            fd.solve(
                F == 0, u, bcs, solver_parameters={"snes_linesearch_type": "bt", "snes_rtol": 1e-11}
            )
            total += feml_zoo.reaction_misfit(F, top, 40 * value, noise=0.1)
            solid.commit()
        return total

    results = []
    for test in (ours, feml_zoo.Simulation(simulate, law)):
        value = feml_zoo.loss(test)
        slopes = torch.autograd.grad(value, list(law.parameters()))
        results.append(torch.cat([value.detach().reshape(1), *(g.ravel() for g in slopes)]).numpy())
    assert results[0] == pytest.approx(results[1], abs=1e-6 * abs(results[0]).max())


def true_hardening(p):
    return 2 + 1.5 * (1 - np.exp(-40 * p))


def problem():
    loads = -np.linspace(0.006, 0.07, 12)
    forces = pressed(feml_zoo.Elastoplastic(150.0, 0.3, true_hardening), (), loads).run().forces
    forces *= 1 + 0.002 * np.random.default_rng(0).standard_normal(len(loads))
    law = laws.hardening(1.5, reach=0.1)
    return law, pressed(
        feml_zoo.Elastoplastic(150.0, 0.3, law),
        feml_zoo.Curve(loads, forces, relative_noise=0.002),
        loads,
    )


@pytest.mark.parametrize(
    ("method", "iterations", "limit"),
    [("gauss-newton", None, 0.01), ("lbfgs", 25, 0.04), ("adam", 200, 0.06)],
)
@pytest.mark.filterwarnings("ignore:An experiment is missed")
def test_training_finds_the_law(method, iterations, limit, tmp_path):
    (law, test), p = problem(), np.linspace(0.005, 0.05, 20)
    assert np.abs(law(p) / true_hardening(p) - 1).max() > 0.3
    feml_zoo.train(test, method=method, iterations=iterations, progress=False, refine=False)
    law.save(tmp_path / "mine")
    saved = feml_zoo.load(tmp_path / "mine")
    assert saved(p) == pytest.approx(true_hardening(p), rel=limit)
    assert 0.05 < saved.envelope[1] <= test.run().reached[law][1] and feml_zoo.verify(
        tmp_path / "mine"
    )


@pytest.mark.parametrize(("method", "iterations"), [("gauss-newton", None), ("adam", 8)])
@pytest.mark.filterwarnings("ignore:An experiment is missed")
def test_an_interrupted_run_resumes_to_the_same_law(method, iterations, tmp_path):
    def interrupt(iteration, loss):
        if iteration == 3:
            raise KeyboardInterrupt

    options = {
        "method": method,
        "iterations": iterations,
        "progress": False,
        "refine": False,
        "resume": tmp_path / "state",
    }
    whole, test = problem()
    feml_zoo.train(test, **options)
    with pytest.raises(KeyboardInterrupt):
        feml_zoo.train(problem()[1], callback=interrupt, **options)
    with pytest.raises(feml_zoo.InputError, match="not the saved state"):
        feml_zoo.train(foam_test(), **options)
    (resumed, test), seen = problem(), []
    feml_zoo.train(test, callback=lambda iteration, loss: seen.append(iteration), **options)
    assert seen[0] == 4 and not (tmp_path / "state").exists()
    assert resumed(np.linspace(0, 0.05, 9)) == pytest.approx(
        whole(np.linspace(0, 0.05, 9)), rel=1e-5
    )


@pytest.mark.parametrize("method", ["gauss-newton", "lbfgs", "adam"])
def test_training_survives_simulations_that_diverge(method):
    class Fragile(TableTest):
        calls = 0

        def run(self, *args, **options):
            self.calls += 1
            if self.calls in (3, 6):
                raise feml_zoo.ConvergenceError("diverged")
            return super().run(*args, **options)

    x, law = np.linspace(0, 1, 20), feml_zoo.Trainable(feml_zoo.Perceptron(), (0, 1))
    test = Fragile(law, x, 2 + x, np.full(20, 0.05), True)
    feml_zoo.train(test, method=method, progress=False)
    assert test.calls > 6 and law(x) == pytest.approx(2 + x, abs=0.05)


def test_a_rising_law_keeps_its_values_when_its_span_grows_both_ways():
    from feml_zoo.training.coordinates import Coordinates

    law = feml_zoo.Trainable(feml_zoo.Monotone(), (1.0, 1.1), 2.0, rise=1.0)
    x = np.linspace(1.03, 1.1, 5)
    before = law(x)
    Coordinates(law).respan(0.7, 1.3)
    assert law(x) == pytest.approx(before, rel=0.1)
