"""The UMAT, the VUMAT and the C function, against ``drive``."""

import ctypes
import subprocess

import abaqus
import firedrake as fd
import numpy as np
import pytest
from abaqus import COLUMNS, PLANE_STRAIN, PLANE_STRESS, ROWS, SOLID, Umat, Vumat, voigt
from own_materials import Creep, DruckerPrager
from plastic_parts import Hosford
from samples import formula, linear_hardening, random_strains
from scipy.linalg import expm
from scipy.spatial.transform import Rotation

import feml_zoo

STEPS = 24
TIMES = 5.0 * np.arange(1, STEPS + 1)
AROUND = {"times": TIMES, "temperature": 300.0}
STRESS, RATE = feml_zoo.Quantity("stress", "MPa"), feml_zoo.Quantity("creep rate", "1/s")


class LargeCreep(feml_zoo.FiniteStrain, Creep):
    pass


def material_of(name):
    norton = formula(("*", 1e-4, ("**", "x", 3.0)), 0, 30, STRESS, RATE)
    own = {
        "creep": lambda: Creep(150.0, 0.3, norton),
        "large creep": lambda: LargeCreep(150.0, 0.3, norton),
        "hosford": lambda: Hosford(150.0, 0.3, linear_hardening(1.5, 8.0), 8.0),
        "cone": lambda: DruckerPrager(150.0, 0.3, 0.5, linear_hardening(1.5, 8.0)),
    }
    return (own[name]() if name in own else feml_zoo.load(name)).quiet()


def path(entries):
    """Strains that go round, and rotations that reach 115°, which keep to the plane in 2D."""
    wave = np.sin(np.linspace(0.1, 3 * np.pi, STEPS))[:, None, None]
    strains = wave * np.array([[-0.04, 0.03, 0], [0.03, 0.02, 0], [0, 0, 0]])
    strains += random_strains(STEPS, 0.002)
    axis = np.array([0.48, -0.6, 0.64] if entries == SOLID else [0, 0, 1])
    if entries != SOLID:
        strains[:, :2, 2] = strains[:, 2, :2] = 0
    return strains, Rotation.from_rotvec(np.linspace(0.1, 2, STEPS)[:, None] * axis).as_matrix()


def thinned(material, strains):
    """The thickness strains at which ``drive`` gives no stress through the thickness."""
    strains[:, 2, 2] = -strains[:, 0, 0] - strains[:, 1, 1]
    for step in range(STEPS):
        for _ in range(30):
            tries = [strains[: step + 1] + 0.0 for _ in range(2)]
            tries[1][-1, 2, 2] += 1e-8
            around = AROUND | {"times": TIMES[: step + 1]}
            a, b = (material.drive(x, **around).stress[-1, 2, 2] for x in tries)
            strains[step, 2, 2] -= (change := np.clip(1e-8 * a / (b - a), -0.004, 0.004))
            if abs(change) < 1e-9:
                break
    return strains


def expected(material, entries):
    """(strains without rotation, rotations, Cauchy stresses without rotation)."""
    strains, turns = path(entries)
    strains = thinned(material, strains) if entries == PLANE_STRESS else strains
    return strains, turns, material.drive(strains, **AROUND).stress


CASES = [(name, SOLID) for name in ("foam_elastoplastic", "creep", "cone", "large creep")]
CASES += [("ss304l_elastoplastic", entries) for entries in (SOLID, PLANE_STRAIN, PLANE_STRESS)]
CASES += [("cone", PLANE_STRAIN), ("cone", PLANE_STRESS), ("hosford", SOLID)]


@pytest.mark.parametrize(("name", "entries"), CASES)
def test_umat_follows_drive_on_a_turning_path_with_a_consistent_tangent(name, entries, tmp_path):
    material = material_of(name)
    umat, large = Umat(material, tmp_path, entries), material.measure != "small"
    strains, turns, stresses = expected(material, entries)
    state, before = umat.rest, np.eye(3)
    for strain, turn, stress in zip(strains, turns, stresses):
        F, step = turn @ expm(strain), turn @ before.T

        def call(change, strain=strain, turn=turn, F=F, step=step, state=state):
            moved = (np.eye(3) + change) @ F
            result = umat(state, turn @ strain @ turn.T + change, moved, step, dt=5.0)
            return result, np.linalg.det(moved) / np.linalg.det(F) if large else 1

        (got, state, tangent), before = call(np.zeros((3, 3)))[0], turn
        wanted = voigt(turn @ stress @ turn.T)[entries]
        assert got == pytest.approx(wanted, abs=1e-6 * np.abs(stresses).max())
        if large and entries == PLANE_STRESS:
            continue  # J holds the thickness, which only the UMAT knows: see the next test
        for column, entry in enumerate(entries):
            change = np.zeros((3, 3))
            change[ROWS[entry], COLUMNS[entry]] = 1e-8
            sides = [call(sign * (change + change.T) / 2) for sign in (1, -1)]
            up, down = (result[0] * volume for result, volume in sides)
            assert tangent[:, column] == pytest.approx((up - down) / 2e-8, abs=1e-5 * tangent.max())


def test_plane_stress_tangent_is_the_solid_tangent_condensed(tmp_path):
    material = material_of("ss304l_elastoplastic")
    solid, sheet = Umat(material, tmp_path), Umat(material, tmp_path, PLANE_STRESS)
    response = material.homogeneous("planar", [0.015])
    F = np.diag([1.015, 1, 1 + response.lateral_strain[0]])
    full, flat = (umat(umat.rest, F=F)[2] for umat in (solid, sheet))
    condensed = full - np.outer(full[:, 2], full[2]) / full[2, 2]
    assert flat == pytest.approx(
        condensed[np.ix_(PLANE_STRESS, PLANE_STRESS)], abs=1e-4 * flat.max()
    )


@pytest.mark.parametrize(("name", "entries"), [case for case in CASES if case[1] != PLANE_STRAIN])
def test_vumat_follows_drive_in_the_frame_that_turns(name, entries, tmp_path):
    material = material_of(name)
    vumat = Vumat(material, tmp_path, plane_stress=entries == PLANE_STRESS)
    strains, _, stresses = expected(material, entries)
    young = material.modulus(0) if callable(material.modulus) else material.modulus
    made_up = vumat(np.array([[0, 0.5, 0], [0.5, 0, 0], [0, 0, 0]]))
    assert made_up[3] == pytest.approx(young / (2 + 2 * material.poisson), rel=1e-4)
    for strain, increment, stress in zip(strains, np.diff(strains, axis=0, prepend=0), stresses):
        given = increment * (1 - np.diag([0, 0, 1])) if entries == PLANE_STRESS else increment
        got = vumat(given, expm(strain), dt=5.0)
        assert got == pytest.approx(voigt(stress), abs=1e-6 * np.abs(stresses).max())
        assert vumat.increment[0, 2] == pytest.approx(increment[2, 2], abs=1e-7)
    assert np.abs(vumat.stress[1]).max() < 1e-9


@pytest.mark.parametrize("name", ["foam_elastoplastic", "ss304l_elastoplastic", "creep"])
def test_c_function_follows_drive(name, tmp_path):
    material = material_of(name).described(name="mine")
    library, (strains, turns) = abaqus.compiled(material, "c", tmp_path), path(SOLID)
    if material.measure == "small":
        motions, wanted = strains, material.drive(strains, **AROUND).stress
    else:
        motions = turns @ expm(strains)
        wanted = material.drive(deformation_gradients=motions).stress
    state, stress = np.zeros(20), np.zeros(6)

    def call(motion):
        motion = np.ascontiguousarray(motion)
        pointers = [ctypes.c_void_p(x.ctypes.data) for x in (motion, state, stress)]
        numbers = map(ctypes.c_double, (5, 300))
        return library.feml_mine(pointers[0], *numbers, None, *pointers[1:], None)

    for motion, right in zip(motions, wanted):
        assert call(motion) == 0
        assert stress == pytest.approx(voigt(right), abs=1e-6 * np.abs(wanted).max())
    kept = state.copy()
    assert call(np.full((3, 3), np.nan)) == 1 and (state == kept).all()


def test_the_flag_the_cut_back_and_the_decks_of_the_first_release(tmp_path):
    foam = feml_zoo.load("foam_elastoplastic@1.1.0")
    umat, shear = Umat(foam, tmp_path), np.array([[0, 1.0, 0], [1, 0, 0], [0, 0, 0]])
    assert "*USER MATERIAL, CONSTANTS=0, UNSYMM\nC   *DEPVAR\nC   8\n" in umat.library.text[:300]
    inside, outside = (umat(umat.rest, size * shear)[1] for size in (0.03, 0.5))
    assert (inside[7], outside[7], umat(outside, 0.499 * shear)[1][7]) == (0, 1, 1)
    seven = umat(np.zeros(7), 0.03 * shear)[1]
    assert seven[[0, 4]] == pytest.approx(inside[0] * np.array([1, 3**0.5])) and inside[0] > 0
    (tmp_path / "steel").mkdir()
    steel = Umat(feml_zoo.load("ss304l_elastoplastic"), tmp_path / "steel")
    assert steel(steel.rest, F=np.diag([3, 0.6, 0.6])) is None


def test_newton_converges_quadratically_on_the_umat_at_finite_strain(tmp_path):
    """Firedrake assembles the stiffness from DDSDDE as Abaqus does, with the stress's own part."""
    umat, mesh = Umat(feml_zoo.load("ss304l_elastoplastic"), tmp_path), fd.UnitCubeMesh(1, 1, 1)
    space, dx = (
        fd.VectorFunctionSpace(mesh, "CG", 2),
        fd.dx(metadata={"quadrature_degree": 2, "mode": "vanilla"}),
    )
    element = fd.FiniteElement("Quadrature", mesh.ufl_cell(), 2, quad_scheme="default")
    shapes = ((3, 3), (3, 3), (6, 6))
    F, stress, D = (fd.Function(fd.TensorFunctionSpace(mesh, element, shape=s)) for s in shapes)
    u, change, load = fd.Function(space), fd.Function(space), fd.Constant(0.0)
    a, b = (fd.grad(f(space)) * fd.inv(F) for f in (fd.TestFunction, fd.TrialFunction))
    rates = [
        fd.as_vector(
            [
                g[i, j] if i == j else g[i, j] + g[j, i]
                for i, j in zip(ROWS.tolist(), COLUMNS.tolist())
            ]
        )
        for g in (a, b)
    ]
    spin = fd.inner(stress, a.T * b - 2 * fd.sym(a) * fd.sym(b))
    K = (fd.dot(rates[0], D * rates[1]) + spin) * fd.det(F) * dx
    R = fd.inner(stress, a) * fd.det(F) * dx
    bcs = [fd.DirichletBC(space, 0, 5), fd.DirichletBC(space, load * fd.as_vector([2, 0, 1]), 6)]
    states = np.tile(umat.rest, (len(F.dat.data_ro), 1))
    for _ in range(10):
        sizes = []
        for iteration in range(12):
            F.interpolate(fd.Identity(3) + fd.grad(u))
            stresses, new, D.dat.data[:] = map(
                np.array, zip(*(umat(s, F=f) for s, f in zip(states, F.dat.data_ro)))
            )
            stress.dat.data[:, ROWS, COLUMNS] = stress.dat.data[:, COLUMNS, ROWS] = stresses
            if sizes and sizes[-1] < 1e-9:
                break
            load.assign(0.02 if iteration == 0 else 0.0)
            fd.solve(K == -R, change, bcs)
            u += change
            sizes.append(np.abs(change.dat.data_ro).max() / 0.02)
        states = new
    assert states[:, 0].max() > 0.3 and sizes[-1] < 1e-9
    close = [size for size in sizes if 1e-12 < size < 0.05]
    assert len(close) >= 2 and all(b < 30 * a**2 for a, b in zip(close, close[1:])), sizes


def test_an_oriented_umat_is_not_strained_by_a_rigid_turn(tmp_path):
    umat = Umat(feml_zoo.load("s355_elastoplastic"), tmp_path)
    stretch, turn = np.diag(np.exp([0.05, -0.025, -0.025])), Rotation.from_rotvec([0.3, 0.5, 1])
    stress, state, _ = umat(umat.rest, F=stretch)
    turned, after, _ = umat(state, F=stretch @ turn.as_matrix(), name="STEEL_ORIENTED")
    assert turned == pytest.approx(stress, abs=1e-4) and after[0] == pytest.approx(state[0])


def test_a_umat_starts_hot_free_of_stress_and_gives_its_heat_to_a_coupled_step(tmp_path):
    metal = feml_zoo.Thermoplastic(2e5, 0.3, linear_hardening(300, 1e3), expansion=1e-5)
    umat, shear = Umat(metal, tmp_path), np.array([[0, 1.0, 0], [1, 0, 0], [0, 0, 0]])
    stress, state, _ = umat(umat.rest, temperature=1107.0)  # it rises by 7 K in each step
    assert stress[:3] == pytest.approx(-2e5 / 0.4 * 7e-5)

    def heat(strain):
        umat(state, strain * shear, dt=0.1, temperature=1100.0)
        return umat.heat

    p = (3**0.5 * 2e5 / 1.3 * 0.01 - 300) / (3 * 2e5 / 2.6 + 1e3)
    slope = (heat(0.01 + 1e-7) - heat(0.01 - 1e-7)) / 4e-7
    assert heat(0.01) == pytest.approx(0.9 * (300 + 1e3 * p) * p / 0.1, rel=1e-6)
    assert umat.heat_slopes[3] == pytest.approx(slope, rel=1e-5)


def test_one_umat_holds_several_materials_and_traps_nothing_at_rest(tmp_path):
    names = ["s355_elastoplastic", "s355_cyclic", "treloar_rubber"]
    umat, F = Umat(names, tmp_path), np.diag([1.01, 0.995, 0.995])
    for name in names:
        wanted = feml_zoo.load(name).drive(deformation_gradients=[F]).stress[0]
        got = umat(np.zeros(40), F=F, name=f"{name.upper()}_2")[0]
        assert got == pytest.approx(voigt(wanted), abs=1e-5 * np.abs(wanted).max())
    (tmp_path / "main.f90").write_text(AT_REST)
    flags = ["-w", "-ffpe-trap=invalid,zero,overflow"]
    subprocess.run(
        ["gfortran", *flags, "main.f90", "umat.f", "-o", "main"], cwd=tmp_path, check=True
    )
    done = subprocess.run([tmp_path / "main"], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split(), done.stderr) == (0, ["F", "T"], "")


AT_REST = """
use ieee_exceptions
implicit double precision (a-h, o-z)
dimension s(6), state(40), d(36), z(9), one(3, 3)
character(80) name
logical invalid
s = 0; state = 0; z = 0; one = reshape([1, 0, 0, 0, 1, 0, 0, 0, 1], [3, 3]); name = 'S355_CYCLIC'
call umat(s, state, d, z, z, z, z, z, z, z, z, z, z, 1d0, 3d2, 0d0, z, z, name, 3, 3, 6, 40, z, 0, &
  z, one, shorter, 1d0, one, one, 1, 1, 1, 1, 1, 1)
call ieee_get_flag(ieee_invalid, invalid)
print *, invalid, d(1) > 1d5
end
"""
