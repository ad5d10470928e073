"""Programs written against the first release. Run there, this writes ``format_1_states``."""

import json
import sys
from pathlib import Path

import firedrake as fd

import feml_zoo

RUNS = {
    "foam_elastoplastic@1.1.0": ("plane_strain", lambda: fd.SquareMesh(3, 3, 1), 2, 0.08),
    "ti64_ductile@1.0.0": ("plane_stress", lambda: fd.SquareMesh(5, 5, 4), 1, 1.6),
    "ss304l_elastoplastic@1.0.0": (
        "axisymmetric",
        lambda: fd.SquareMesh(3, 3, 1, quadrilateral=True),
        1,
        0.2,
    ),
}


def stepper_of(name, state=None):
    kinematics, mesh, degree, _ = RUNS[name]
    space = fd.VectorFunctionSpace(mesh(), "CG", degree)
    u, load = fd.Function(space), fd.Constant(0.0)
    solid = feml_zoo.load(name, outside="ignore").attach(u, kinematics=kinematics)
    if state:
        load.assign(feml_zoo.load_state(state, solid)["load"])
    axis = int(kinematics == "axisymmetric")
    top = fd.DirichletBC(space.sub(axis), load, 4)
    bcs = [fd.DirichletBC(space, 0, 3), fd.DirichletBC(space.sub(1 - axis), 0, 4), top]
    if kinematics == "axisymmetric":
        bcs.append(fd.DirichletBC(space.sub(0), 0, 1))
    F = solid.residual(fd.TestFunction(space))
    return solid, feml_zoo.LoadStepper(F, u, bcs, solid, load, reactions={"force": top})


def fields(solid):
    return [solid.peak(name) for name in ("plastic_strain", "von_mises", "hardening")]


def go_on(name, solid, stepper):
    """The fields as they stand, then the forces and the fields after unloading and reloading."""
    before = fields(solid)
    history = stepper.run([0.99 * RUNS[name][3], 1.01 * RUNS[name][3]], progress=False)
    return [*before, *history.reactions["force"][-2:], *fields(solid)]


def load_up(name):
    solid, stepper = stepper_of(name)
    stepper.run([RUNS[name][3] * i / 8 for i in range(1, 9)], progress=False)
    return solid, stepper


if __name__ == "__main__":
    folder, numbers = Path(sys.argv[1]), {}
    for name in RUNS:
        solid, stepper = load_up(name)
        feml_zoo.save_state(folder / f"{name}.state", solid, load=RUNS[name][3])
        numbers[name] = go_on(name, solid, stepper)
    (folder / "numbers.json").write_text(json.dumps(numbers, indent=1) + "\n")
