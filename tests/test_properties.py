"""What must hold of every shipped material, on seeded random histories."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import firedrake as fd
import numpy as np
import pytest
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

import feml_zoo
from feml_zoo import units

MATERIALS = sorted({entry.name for entry in feml_zoo.list_models() if entry.kind == "material"})
STEPS = 16


def history(name, steps=STEPS):
    """(strains along two random legs, the conditions). Finer steps lie on the same path."""
    rng = np.random.default_rng(list(name.encode()))
    corners = rng.normal(size=(3, 3, 3)) * np.array([0, 0.008, 0.008])[:, None, None]
    corners += corners.transpose(0, 2, 1)
    corners -= 0.33 * np.trace(corners, axis1=1, axis2=2)[:, None, None] * np.eye(3)
    times = np.linspace(0, 2, steps + 1)[1:]
    strains = np.transpose([np.interp(times, [0, 1, 2], x) for x in corners.reshape(3, 9).T])
    return strains.reshape(-1, 3, 3), {"times": times, "temperature": 293.15 + 5 * times}


@pytest.mark.parametrize("name", MATERIALS)
def test_at_a_point(name):
    material, (strains, around) = feml_zoo.load(name, outside="ignore"), history(name)
    result = material.drive(strains, **around)
    slack = 1e-7 * np.abs(result.stress).max()
    assert getattr(result, "dissipation", np.zeros(1)).min() >= 0

    if material.measure != "small":
        turns = Rotation.random(STEPS, rng=np.random.default_rng(0)).as_matrix()
        stretches = expm(strains)
        plain, turned = (
            material.drive(deformation_gradients=F, **around).stress
            for F in (stretches, turns @ stretches)
        )
        if material.measure == "logarithmic":  # the other stress does not turn
            plain = turns @ plain @ turns.transpose(0, 2, 1)
        assert turned == pytest.approx(plain, abs=100 * slack)

    in_psi = material.in_units("in-lbf-s").drive(strains, **around).stress
    assert in_psi * units.factor("psi", material.stress_unit) == pytest.approx(
        result.stress, abs=slack
    )

    finer, around = history(name, 2 * STEPS)
    halved = pickle.loads(pickle.dumps(material)).drive(finer, **around).stress[1::2]
    assert halved == pytest.approx(result.stress, abs=0.06 * np.abs(result.stress).max())


@pytest.mark.parametrize("name", MATERIALS)
@pytest.mark.filterwarnings("ignore::feml_zoo.ZooWarning")
def test_on_a_mesh_the_tangent_is_right_and_a_restart_changes_nothing(name, tmp_path):
    material, (strains, _) = feml_zoo.load(name, outside="ignore"), history(name, 4)
    mesh = fd.UnitSquareMesh(1, 1)
    space, x = fd.VectorFunctionSpace(mesh, "CG", 2), fd.SpatialCoordinate(mesh)
    places = fd.Function(space).interpolate(x).dat.data_ro
    options = {"temperature": 300.0, "dt": 1.0, "mesh_unit": "mm"}
    solid, second = (material.attach(fd.Function(space), "plane_stress", **options) for _ in "ab")
    for strain in strains[:3]:
        solid.u.dat.data[:] = places @ strain[:2, :2]
        solid.commit()
    feml_zoo.save_state(tmp_path / "state", solid)
    feml_zoo.load_state(tmp_path / "state", second)

    change = np.random.default_rng(0).normal(size=places.shape)
    last, F = places @ strains[3, :2, :2], solid.residual(fd.TestFunction(space))

    def forces(step):
        solid.u.dat.data[:] = last + step * change
        return fd.assemble(F).dat.data_ro.ravel()

    differences, unbroken = (forces(1e-7) - forces(-1e-7)) / 2e-7, forces(0)
    slopes = fd.assemble(fd.derivative(F, solid.u)).petscmat[:, :] @ change.ravel()
    assert slopes == pytest.approx(differences, abs=1e-4 * np.abs(slopes).max())
    second.u.dat.data[:] = last
    restarted = fd.assemble(second.residual(fd.TestFunction(space))).dat.data_ro.ravel()
    assert restarted == pytest.approx(unbroken, abs=1e-12 * np.abs(unbroken).max())


def test_threads_load_drive_save_and_export_as_one_thread_does(tmp_path):
    def task(i):
        own = feml_zoo.load("s355_elastoplastic").sample(i % 6)
        if i % 3 == 0:
            own = feml_zoo.with_damage(own, 1.0 + i % 6, 1.0)
        if i in (7, 8):
            own = feml_zoo.load(own.save(tmp_path / str(i)))
        source = feml_zoo.export(own, "c", tmp_path / f"{i}.c", drop_nonlocal=True).read_text()
        return own.homogeneous("uniaxial", [0.001, 0.01]).true_stress[-1], len(source.splitlines())

    alone = [task(i) for i in range(6)]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(task, range(6, 24))) == 3 * alone
