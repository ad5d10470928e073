"""Other programs' own solvers, against Firedrake on the same cells."""

import json
import os
import pickle
import re
import subprocess
from functools import cache
from pathlib import Path

import calculix
import felupe
import firedrake as fd
import numpy as np
import pytest
import skfem
from conftest import ENVIRONMENT
from samples import ROOT
from scipy.spatial.transform import Rotation

import feml_zoo
from feml_zoo.exports.roles import refusal

TRAVELS = {
    "s355_elastoplastic": np.geomspace(1e-3, 0.02, 10),
    "treloar_rubber": np.linspace(0.02, 0.1, 5),
}
TURN = Rotation.from_rotvec([0, 0, 0.5]).as_matrix()
slow_host = pytest.mark.skipif(
    "FEML_ZOO_DOLFINX" not in os.environ, reason="use ./run test --hosts"
)


def material_of(name):
    return feml_zoo.load(name, outside="ignore")


def in_firedrake(name, mesh, travels, degree=2, axis=2, **options):
    """Clamped at z = 0, and moved along one axis at z = 1."""
    space = fd.VectorFunctionSpace(mesh, "CG", degree)
    u, load = fd.Function(space), fd.Constant(0.0)
    solid, top = material_of(name).attach(u, **options), fd.DirichletBC(space.sub(axis), load, 6)
    F, bcs = solid.residual(fd.TestFunction(space)), [top, fd.DirichletBC(space, 0, 5)]
    stepper = feml_zoo.LoadStepper(F, u, bcs, solid, load, reactions={"f": top}, max_cutbacks=0)
    return stepper.run(travels, progress=False).reactions["f"]


@cache
def reference(name):
    mesh = fd.UnitCubeMesh(2, 2, 2)
    return *calculix.nodes_and_cells(mesh, 1), in_firedrake(name, mesh, TRAVELS[name])


def is_quadratic(norms):
    """Near the solution, one step at least doubles the digits, but for a constant."""
    shares = [x / max(norms) for x in norms]
    return any(a < 0.05 and b < max(30 * a**2, 1e-11) for a, b in zip(shares, shares[1:]))


@pytest.mark.parametrize("name", TRAVELS)
def test_scikit_fem(name):
    nodes, cells, forces = reference(name)
    element = skfem.ElementVector(skfem.ElementTetP2())
    basis = skfem.Basis(skfem.MeshTet(nodes.T.copy(), cells.T.copy()), element, intorder=2)
    body, u = feml_zoo.hosts.skfem.Body(material_of(name), basis), basis.zeros()
    top = basis.get_dofs(lambda x: x[2] == 1).all("u^3")
    held = np.append(basis.get_dofs(lambda x: x[2] == 0).all(), top)
    got = [body.solve(u, held, x * np.isin(held, top))[top].sum() for x in TRAVELS[name]]
    assert got == pytest.approx(forces, rel=1e-6) and is_quadratic(body.residuals)


def in_felupe(name, field, travels):
    body, forces, norms = feml_zoo.hosts.felupe.solid_body(material_of(name), field), [], []
    top = felupe.Boundary(field[0], fz=1, skip=(1, 1, 0))
    boundaries = {"bottom": felupe.Boundary(field[0], fz=0), "top": top}
    steps = felupe.Step([body], {top: travels}, boundaries)
    for step in steps.generate(x0=field, tol=1e-10, verbose=False):
        forces.append(felupe.tools.force(field, step.fun, top)[2])
        norms = step.fnorms
    return forces, norms


@pytest.mark.parametrize("name", TRAVELS)
def test_felupe(name):
    nodes, cells, forces = reference(name)
    mesh = felupe.Mesh(nodes, cells, "tetra").add_midpoints_edges()
    field = felupe.FieldContainer([felupe.Field(felupe.RegionQuadraticTetra(mesh), dim=3)])
    got, norms = in_felupe(name, field, TRAVELS[name])
    assert got == pytest.approx(forces, rel=1e-6) and is_quadratic(norms)


def test_linear_cells_warn_and_felupes_own_cure_agrees_with_ours():
    name, region = "s355_elastoplastic", felupe.RegionHexahedron(felupe.Cube(n=3))
    ours = in_firedrake(name, fd.UnitCubeMesh(2, 2, 2, hexahedral=True), TRAVELS[name], degree=1)
    cured = in_felupe(name, felupe.FieldsMixed(region, n=3), TRAVELS[name])[0]
    with pytest.warns(feml_zoo.ZooWarning, match="FieldsMixed"):
        locked = in_felupe(name, felupe.FieldContainer([felupe.Field(region, 3)]), TRAVELS[name])[0]
    assert cured == pytest.approx(ours, rel=1e-3) and locked[-1] > 1.05 * ours[-1]
    with pytest.warns(feml_zoo.ZooWarning, match="lock"):
        basis = skfem.Basis(skfem.MeshHex(), skfem.ElementVector(skfem.ElementHex1()))
        feml_zoo.hosts.skfem.Body(material_of("treloar_rubber"), basis)


def dolfinx(folder, *arguments):
    """On two ranks, in its own environment."""
    programs = Path(os.environ["FEML_ZOO_DOLFINX"]) / "bin"
    command = [programs / "mpiexec", "-n", "2", programs / "python", *arguments]
    own = ENVIRONMENT | {"PATH": f"{programs}:{ENVIRONMENT['PATH']}"}
    done = subprocess.run(command, cwd=folder, env=own, capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr[-3000:]
    return done.stdout


@slow_host
@pytest.mark.parametrize("name", TRAVELS)
def test_dolfinx_on_two_ranks(name, tmp_path):
    nodes, cells, forces = reference(name)
    np.savez(tmp_path / "job.npz", nodes=nodes, cells=cells, travels=TRAVELS[name])
    got, norms = json.loads(dolfinx(tmp_path, ROOT / "tests/dolfinx_job.py", name))
    assert got == pytest.approx(forces, rel=1e-6) and is_quadratic(norms)


@slow_host
def test_the_example_in_dolfinx(tmp_path):
    assert 400 < float(dolfinx(tmp_path, ROOT / "examples/in_dolfinx.py").split()[0]) < 600


@slow_host
@pytest.mark.filterwarnings("ignore:The material softens")
@pytest.mark.parametrize("name", ["s355_cyclic", "aa6061_plate", "treloar_rubber"])
def test_calculix_runs_a_user_material_in_tension_and_in_large_shear(name, tmp_path):
    source = feml_zoo.export(name, "calculix-umat", tmp_path / "material.f")
    subprocess.run([ROOT / "setup/calculix.sh", source, tmp_path / "ccx"], check=True)
    lines = "\n".join(re.findall(r"(?m)^C   (\S.*)$", source.read_text()))
    axes = {"orientation": TURN} if name == "aa6061_plate" else {}
    mesh = fd.UnitCubeMesh(1, 1, 1)
    nodes, cells = calculix.nodes_and_cells(mesh, 2)
    sets = {"HELD": nodes[:, 2] == 0, "MOVED": nodes[:, 2] == 1}
    for axis, travel, steps in ((2, 0.02, 20), (0, 0.5, 250)):
        rest = (
            f"{lines}\n*ORIENTATION, "
            f"NAME=TURN\n{','.join(f'{x:.12f}' for x in TURN.T[:2].ravel())}\n"
            f"*SOLID SECTION, ELSET=BODY, ORIENTATION=TURN, MATERIAL=USER{name}\n"
            "*STEP, NLGEOM, INC=1000\n*CONTROLS, PARAMETERS=FIELD\n1e-6,1e-4\n"
            "*STATIC, "
            f"DIRECT\n1.,{steps}.\n*BOUNDARY\nHELD,1,3\nMOVED,{axis + 1},{axis + 1},{travel}\n"
            "*NODE PRINT, NSET=MOVED, TOTALS=ONLY\nRF\n*END STEP\n"
        )
        printed = calculix.run(tmp_path, (nodes, cells), "C3D10", sets, rest, tmp_path / "ccx")
        got = [table[0, axis] for table in calculix.results(printed, "total force")]
        travels = travel * np.arange(1, steps + 1) / steps
        assert got == pytest.approx(in_firedrake(name, mesh, travels, 2, axis, **axes), rel=1e-3)


@pytest.mark.parametrize("name", ["aa6061_plate", "ti64_hot", "poron_foam", "foam_elastoplastic"])
def test_points_follow_drive_with_the_tangent_of_their_differences(name):
    material, rng = material_of(name), np.random.default_rng(0)
    path = np.cumsum(rng.normal(0, 0.008, (4, 5, 3, 3)), axis=0)
    points, around = material.points(5), {"dt": 2.0, "temperature": 400.0}
    change = rng.normal(size=(5, 3, 3))
    for gradient in path:
        up, down, trial = (points.update(gradient + h * change, **around) for h in (1e-7, -1e-7, 0))
        slopes = np.einsum("nijkl,nkl->nij", trial.tangent, change)
        assert (up.stress - down.stress) / 2e-7 == pytest.approx(slopes, abs=1e-5 * slopes.max())
        points.commit()
    F = np.eye(3) + path[:, 3]
    driven = material.drive(deformation_gradients=F, times=[2, 4, 6, 8], temperature=400).stress[-1]
    # A drive evaluates the networks themselves, and points their cubics.
    assert points.committed.stress[3] == pytest.approx(driven, abs=1e-4 * np.abs(driven).max())


def test_points_in_plane_stress_with_axes_of_their_own():
    plate = material_of("aa6061_plate")
    points, gradient = plate.points(2, plane_stress=True), np.diag([0.02, 0, 0])
    turned = TURN @ gradient @ TURN.T
    stress = points.update([gradient, turned], orientation=[np.eye(3), TURN]).stress
    assert stress[0, 0, 0] == pytest.approx(
        plate.homogeneous("planar", [0.02]).nominal_stress[0], rel=1e-5
    )
    assert stress[1] == pytest.approx(TURN @ stress[0] @ TURN.T, abs=1e-4)


def test_points_restart_from_a_pickle_and_a_rank_may_have_none():
    steel, step = material_of("s355_cyclic"), np.diag([0.01, -0.005, -0.005])[None]
    points = steel.points(1)
    points.update(step)
    points.commit()
    again = pickle.loads(pickle.dumps(points))
    assert again.update(0 * step).stress == pytest.approx(points.update(0 * step).stress)
    assert again.update(0 * step).stress[0, 0, 0] < -100
    none = steel.points(0)
    assert none.update(step[:0]).tangent.shape == (0, 3, 3, 3, 3)
    none.commit()
    assert not none.excursions()


def test_points_refuse_by_name_and_check_the_envelope():
    points = feml_zoo.load("ss304l_viscoplastic", outside="raise").points(1)
    rest = np.zeros((1, 3, 3))
    for words, call in {
        "nonlocal": lambda: feml_zoo.load("ti64_sheet").points(1),
        "Pass dt=": lambda: points.update(rest, temperature=297),
        "shape": lambda: points.update(rest[0], 1, 297),
        "Call update": points.commit,
    }.items():
        with pytest.raises(feml_zoo.InputError, match=words):
            call()
    points.update(np.diag([0.02, -0.01, -0.01])[None], 1, 900)
    with pytest.raises(feml_zoo.EnvelopeError, match="temperature reached 900"):
        points.commit()


def test_the_demo_draws_a_notched_bar(cli, tmp_path):
    status, output, _ = cli("demo", "--out", tmp_path / "bar.png")
    # A notch raises the strength of its section, by Bridgman's factor of 1.2 or a little more.
    section = feml_zoo.load("s355_elastoplastic").metrics["tensile_strength"] * np.pi * 2.5**2 / 1e3
    assert status == 0 and 1.1 < float(output.split()[4]) / section < 1.45
    assert (tmp_path / "bar.png").exists()


def test_the_manuals_table_of_hosts_is_true():
    page = (ROOT / "docs/hosts.md").read_text()
    head, *rows = (
        [cell.strip(" `") for cell in row.split("|")]
        for row in re.findall(r"(?m)^\| (?:Family|.*, `\w+`) \|.*", page)
    )
    assert len(rows) > 6
    for row in rows:
        material = feml_zoo.load(row[1].rpartition("`")[2])
        material = material.described(density=feml_zoo.Density(1000, "Made up."))
        for host, cell in zip(head[2:-1], row[2:-1]):
            if host == "points":
                runs = not any(kind.length for kind in material.state_kinds().values())
                assert not runs or material.points(1).count == 1
            else:
                runs = refusal(material, host) is None
            assert runs == (cell != "no"), (row[1], host)
