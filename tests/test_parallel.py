import json

import firedrake as fd
import numpy as np
import pytest
from samples import ROOT

import feml_zoo


def test_two_ranks_give_the_results_of_one_and_continue_its_saved_state(run, tmp_path):
    script = ROOT / "tests/parallel/everything.py"
    run(script, "one")
    run(script, "two", "one", ranks=2)
    one, two = (json.loads((tmp_path / name).read_text()) for name in ("one", "two"))
    assert one["ti64_ductile"][4] > 0.01, "the run must reach damage"
    for key, expected in one.items():
        assert two[key] == pytest.approx(expected, abs=1e-5 * np.abs(expected).max(), rel=1e-5), key


def test_a_state_of_another_run_is_refused(tmp_path):
    def solid(cells, name="foam_elastoplastic"):
        space = fd.VectorFunctionSpace(fd.UnitSquareMesh(*cells), "CG", 1)
        return feml_zoo.load(name).attach(fd.Function(space))

    feml_zoo.save_state(path := tmp_path / "state", solid((2, 3)), load=1.5)
    assert feml_zoo.load_state(path, solid((2, 3))) == {"load": 1.5}
    for other in (solid((3, 2)), solid((2, 2)), solid((2, 3), "foam_elastoplastic@1.0.0")):
        with pytest.raises(feml_zoo.InputError):
            feml_zoo.load_state(path, other)
    path.write_bytes(path.read_bytes()[:-1] + b"\x01")
    with pytest.raises(feml_zoo.CheckpointError, match="altered"):
        feml_zoo.load_state(path, solid((2, 3)))


def test_every_solver_preset_gives_the_same_answer():
    space, forces = fd.VectorFunctionSpace(fd.UnitCubeMesh(6, 6, 6), "CG", 2), []
    for preset in ("direct", "auto", "multigrid"):
        u, load = fd.Function(space), fd.Constant(0.0)
        solid = feml_zoo.load("foam_elastoplastic", outside="ignore").attach(u)
        top = fd.DirichletBC(space.sub(2), load, 6)
        F, bcs = solid.residual(fd.TestFunction(space)), [fd.DirichletBC(space, 0, 5), top]
        stepper = feml_zoo.LoadStepper(F, u, bcs, solid, load, reactions={"f": top}, solver=preset)
        forces.append(stepper.run([-0.015, -0.03, -0.045], progress=False).reactions["f"])
        assert solid.peak("plastic_strain") > 0.01 and stepper.history.cutbacks == 0
    assert forces[1] + forces[2] == pytest.approx(2 * forces[0], rel=1e-6)


def pressed(material, solver, space, **options):
    u, load = fd.Function(space), fd.Constant(0.0)
    solid = material.attach(u, "3d" if space.value_size == 3 else "plane_strain")
    top = fd.DirichletBC(space.sub(1), load, 4)
    F, bcs = solid.residual(fd.TestFunction(space)), [fd.DirichletBC(space, 0, 3), top]
    stepper = feml_zoo.LoadStepper(
        F, u, bcs, solid, load, reactions={"f": top}, solver=solver, **options
    )
    force = stepper.run([-0.001], progress=False).reactions["f"][0]
    assert stepper.history.cutbacks == 0
    return force, stepper.solver.snes.ksp


def test_auto_keeps_multigrid_while_it_serves_and_then_takes_lu():
    space = fd.VectorFunctionSpace(fd.UnitCubeMesh(6, 6, 6), "CG", 2)
    for poisson, kind in ((0.3, "python"), (0.49999, "lu")):
        material = feml_zoo.Elastic(2e11, poisson)
        force, ksp = pressed(material, "auto", space)
        assert ksp.pc.getType() == kind
        assert force == pytest.approx(pressed(material, "direct", space)[0], rel=1e-6)


@pytest.mark.parametrize(("quadrilateral", "degree"), [(False, 2), (True, 2), (False, 3)])
def test_multigrid_needs_as_many_iterations_on_a_finer_mesh(quadrilateral, degree):
    counts = []
    for cells in (12, 48):
        mesh = fd.UnitSquareMesh(cells, cells, quadrilateral=quadrilateral)
        space = fd.VectorFunctionSpace(mesh, "CG", degree)
        counts.append(pressed(feml_zoo.Elastic(1.0, 0.3), "multigrid", space)[1].its)
    assert counts[1] <= 2 * counts[0] < 40


def test_options_for_aggregation_still_reach_it():
    space = fd.VectorFunctionSpace(fd.UnitSquareMesh(4, 4), "CG", 2)
    own = {"solver_parameters": {"pc_gamg_threshold": 0.02}}
    assert pressed(feml_zoo.Elastic(1.0, 0.3), "multigrid", space, **own)[1].pc.getType() == "gamg"


def test_multigrid_solves_a_free_body():
    space = fd.VectorFunctionSpace(fd.UnitCubeMesh(3, 3, 3), "CG", 2)
    u, v, load = fd.Function(space), fd.TestFunction(space), fd.Constant(0.0)
    solid = feml_zoo.Elastic(100.0, 0.3).attach(u)
    F = solid.residual(v) - load * (v[0] * fd.ds(2) - v[0] * fd.ds(1))
    options = {"solver": "multigrid", "nullspace": feml_zoo.rigid_body_modes(space)}
    feml_zoo.LoadStepper(F, u, [], solid, load, **options).run([1.0], progress=False)
    assert fd.assemble(u[0].dx(0) * fd.dx) == pytest.approx(0.01, rel=1e-6)


def test_a_gradient_through_multigrid(taping):
    import firedrake.adjoint as adjoint

    mesh = fd.UnitSquareMesh(6, 6)
    space, force = (
        fd.VectorFunctionSpace(mesh, "CG", 2),
        fd.Function(fd.FunctionSpace(mesh, "R", 0)),
    )
    u, v, load = fd.Function(space), fd.TestFunction(space), fd.Constant(0.0)
    solid = feml_zoo.Elastic(100.0, 0.3).attach(u, "plane_strain")
    F = solid.residual(v) - force.assign(2.0) * v[1] * fd.ds(2)
    stepper = feml_zoo.LoadStepper(
        F, u, fd.DirichletBC(space, 0, 1), solid, load, solver="multigrid"
    )
    stepper.run([1.0], progress=False)
    tip = fd.assemble(u[1] * fd.ds(2))
    slope = adjoint.ReducedFunctional(tip, adjoint.Control(force)).derivative()
    assert slope.dat.data_ro[0] == pytest.approx(tip / 2, rel=1e-3)
