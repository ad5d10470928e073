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
