"""Viscoelasticity and creep, against closed forms."""

import pickle
import re

import firedrake as fd
import numpy as np
import pytest
from abaqus import Umat, voigt
from scipy.integrate import solve_ivp

import feml_zoo
from feml_zoo import EnvelopeWarning, InputError, Quantity

K, G_LONG, G, TAU = 50.0, 1.0, 4.0, 2.0
ZENER = feml_zoo.prony(K, G_LONG, [G], [TAU], stress_unit="MPa")
SHEAR = np.array([[0, 0.5, 0], [0.5, 0, 0], [0, 0, 0]])


def rubber(**options):
    """One branch, of the same modulus and time as ZENER's."""
    return feml_zoo.ViscoHyperelastic.with_branches(1)(
        bulk_modulus=1e4,
        mean_stretch_term=lambda x: 3 * G_LONG * x,
        spectrum=G / 2,
        shortest_time=TAU / np.e,
        longest_time=TAU * np.e,
        **options,
    )


def norton(stress):
    return 1e-8 * (stress / 100) ** 5


def test_a_zener_solid_relaxes_and_creeps_exactly_in_steps_of_any_length():
    times = np.array([0, 0.01, 1, 5, 40])
    held = ZENER.drive(0.01 * SHEAR * np.ones((5, 1, 1)), times=times)
    assert held.stress[:, 0, 1] == pytest.approx(0.01 * (G_LONG + G * np.exp(-times / TAU)), 1e-9)
    crept = ZENER.homogeneous("simple_shear", stresses=np.full(5, 0.01), times=times).strain
    retarded = np.exp(-times * G_LONG / (TAU * (G + G_LONG)))
    assert crept == pytest.approx(0.01 * (1 - G / (G + G_LONG) * retarded) / G_LONG, rel=3e-3)


def test_a_zener_solids_loss_factor_and_what_a_cycle_dissipates():
    x = np.geomspace(1e-3, 1e3, 13)
    modulus = ZENER.complex_modulus(x / TAU / (2 * np.pi), shear=True)
    assert modulus.imag / modulus.real == pytest.approx(G * x / (G_LONG + (G + G_LONG) * x**2))
    times = np.linspace(0, 4 * np.pi * TAU * 2, 801)
    r = ZENER.homogeneous("simple_shear", 0.01 * np.sin(times / TAU), times=times)
    assert r.dissipation[-200:].sum() == pytest.approx(np.pi * G / 2 * 0.01**2, rel=1e-3)


@pytest.mark.parametrize(
    ("name", "hertz", "kelvin", "size"),
    [("asphalt_binder", 1.0, 295.0, 1e-3), ("vhb4910", 0.05, 293.15, 1e-4), (None, 0.1, 300, 1e-3)],
)
def test_the_complex_modulus_is_that_of_a_simulated_oscillation(name, hertz, kelvin, size):
    material = feml_zoo.load(name) if name else ZENER
    times = np.arange(1, 1201) / (100 * hertz)
    turning = np.exp(2j * np.pi * hertz * times)
    r = material.homogeneous("uniaxial", size * turning.imag, times=times, temperature=kelvin)
    simulated = 2j * np.mean((r.nominal_stress / turning)[-100:]) / size
    assert simulated == pytest.approx(material.complex_modulus(hertz, kelvin), rel=3e-3)


def test_a_material_without_branches_is_elastic_or_is_refused():
    assert feml_zoo.Elastic(70.0, 0.3).complex_modulus([1, 2]) == pytest.approx([70, 70])
    with pytest.raises(InputError, match="no Maxwell branches"):
        feml_zoo.Creep(1e5, 0.3, norton).complex_modulus([1.0])
    with pytest.raises(InputError, match="above 0"):
        ZENER.complex_modulus([0.0])


def test_a_box_spectrum_gives_its_closed_form_with_enough_branches():
    box = feml_zoo.Viscoelastic.with_branches(40)(K, 0.0, 3.0, 1e-3, 1e3, temperature_shift=10.0)
    w = np.geomspace(1e-5, 1e3, 9)
    exact = 3 * np.log((1 + 1e4j * w) / (1 + 1e-2j * w))
    assert box.complex_modulus(w / (2 * np.pi), shear=True) == pytest.approx(exact, rel=6e-3)


def test_a_viscous_rubber_follows_its_differential_equation():
    def rates(t, inverse_metric):
        stretch = 1 + 0.4 * t
        return ([stretch**-2, stretch] - inverse_metric) / TAU

    along, across = solve_ivp(rates, (0, 5), [1.0, 1.0], rtol=1e-10, atol=1e-12).y[:, -1]
    exact = G_LONG * (3 - 1 / 9) + G * (3 * along - across / 9)
    assert rubber().homogeneous("uniaxial", [2.0], times=[5]).nominal_stress == pytest.approx(
        [exact], rel=2e-3
    )


def test_its_dissipation_is_never_negative_and_balances_the_work():
    material = rubber(stress_shift=lambda q: 1 / (1 + q * q), stretch_shift=lambda x: x**3)
    rng = np.random.default_rng(0)
    wild = np.eye(3) + 0.15 * rng.normal(size=(60, 3, 3))
    wild /= np.cbrt(np.linalg.det(wild))[:, None, None]
    times = np.cumsum(10 ** rng.uniform(-4, 3, 60))
    assert material.drive(deformation_gradients=wild, times=times).dissipation.min() >= 0

    times = np.linspace(0, 8, 801)
    r = material.homogeneous("uniaxial", np.sin(times * np.pi / 8), times=times)
    work = np.trapezoid(r.nominal_stress, r.strain)
    assert r.dissipation.sum() + r.energy[-1] == pytest.approx(work, rel=5e-3)


def test_a_rigid_turn_does_not_relax_or_stress_it():
    turn = np.linalg.qr(np.arange(9.0).reshape(3, 3) ** 2 + np.eye(3))[0]
    turn *= np.linalg.det(turn)
    F = np.diag([2, 0.5**0.5, 0.5**0.5])
    plain, turned = (
        rubber().drive(deformation_gradients=[F, last @ F], times=[1, 2]).stress[-1]
        for last in (np.eye(3), turn)
    )
    assert turned == pytest.approx(turn @ plain @ turn.T, abs=1e-8)


def test_creep_under_a_constant_force_ruptures_at_hoffs_time():
    metal, rupture = feml_zoo.FiniteStrainCreep(1e9, 0.3, norton), 1 / (5 * norton(100))
    times = rupture * np.array([0, 0.3, 0.8])
    strain = metal.homogeneous("uniaxial", stresses=[100] * 3, times=times).strain
    assert strain[1:] == pytest.approx((1 - times[1:] / rupture) ** -0.2 - 1, rel=0.03)
    with pytest.raises(feml_zoo.ConvergenceError, match="ruptures") as error:
        metal.homogeneous("uniaxial", stresses=[100] * 2, times=[0, 2 * rupture])
    assert float(re.search(r"time of (\S+) s", str(error.value))[1]) == pytest.approx(rupture, 0.03)


def test_primary_creep_follows_its_strain():
    metal = feml_zoo.Creep(1e5, 0.3, lambda stress, e: norton(stress) * 0.01 / (e + 1e-3))
    r = metal.homogeneous("uniaxial", stresses=[100, 100], times=[0, 1e6])
    assert r.creep_strain[1] == pytest.approx((2e-4 + 1e-6) ** 0.5 - 1e-3, rel=1e-3)


def tube(material, **options):
    mesh = fd.RectangleMesh(16, 1, 2.0, 0.1, originX=1.0, quadrilateral=True)
    V = fd.VectorFunctionSpace(mesh, "CG", 2)
    u, v, pressure = fd.Function(V), fd.TestFunction(V), fd.Constant(0.0)
    solid = material.attach(u, "axisymmetric", dt=1.0)
    F = solid.residual(v) - pressure * v[0] * solid.weight * fd.ds(1)
    bc = fd.DirichletBC(V.sub(1), 0, (3, 4))
    return feml_zoo.LoadStepper(F, u, bc, solid, pressure, **options), u, solid


def test_a_thick_tube_reaches_steady_creep_in_few_steps():
    stepper, u, solid = tube(feml_zoo.Creep(1e5, 0.3, norton))
    bores, hours = [], np.array([0, 1000, 1100])
    history = stepper.run(
        [100] * 3,
        times=3600 * hours,
        callback=lambda load: bores.append(u.dat.data_ro[:, 0].max()),
        progress=False,
    )
    mises = 3**0.5 * 100 / 5 / (1 - 2**-0.4)  # at the bore
    speed = (bores[2] - bores[1]) / (100 * 3600)
    assert speed == pytest.approx(3**0.5 / 2 * norton(mises), rel=5e-3)
    r = fd.SpatialCoordinate(u.function_space().mesh())[0]
    assert fd.assemble(abs(solid.von_mises - mises * r**-0.4) * fd.dx) / 0.1 < 0.01 * mises
    assert history.steps < 40


def test_the_stepper_finds_the_time_steps_that_a_zener_tube_needs():
    def bore(**options):
        stepper, u, _ = tube(feml_zoo.prony(1e3, G_LONG, [G], [TAU]), **options)
        stepper.run([1e-3] * 2, times=[0, 10], progress=False)
        return u.dat.data_ro[:, 0].max()

    exact = 1e-3 * 2 / 3 * (1 - G / (G + G_LONG) * np.exp(-1)) / G_LONG + 1e-3 / 6e3
    assert bore() == pytest.approx(exact, rel=0.01)
    assert bore(time_tolerance=5e-4) == pytest.approx(exact, rel=1e-3)
    assert bore(time_tolerance=0) != pytest.approx(exact, rel=0.03)


def test_time_and_frequency_are_part_of_the_envelope():
    def binder():
        return feml_zoo.load("asphalt_binder")

    binder().complex_modulus(np.geomspace(0.016, 15.9, 5), 283.15)
    binder().complex_modulus(1e4, 340.0)  # the master curve covers that
    with pytest.warns(EnvelopeWarning, match=r"1e\+04 Hz is outside"):
        binder().complex_modulus(1e4, 283.15)
    with pytest.warns(EnvelopeWarning, match="temperature"):
        binder().complex_modulus(1e-4, 250.0)
    with pytest.warns(EnvelopeWarning, match="equivalent strain"):
        binder().homogeneous("simple_shear", [0.2], times=[1], temperature=300)
    with pytest.warns(EnvelopeWarning, match="time under load"):
        feml_zoo.load("vhb4910").homogeneous("uniaxial", [0.5, 0.5], times=[20, 86400])
    with pytest.warns(EnvelopeWarning, match="faster than"):
        feml_zoo.load("vhb4910").homogeneous("uniaxial", [0.01, 0.01], times=[1e-4, 10])
    for stress, hours, words in ((100, 1e4, "time under load"), (30, 500, "used at stress 30")):
        with pytest.warns(EnvelopeWarning) as caught:
            metal = feml_zoo.load("cmsx6_creep")
            metal.homogeneous("uniaxial", stresses=[stress] * 2, times=[0, 3600 * hours])
        assert any(words in str(warning.message) for warning in caught)


def test_a_rupture_beyond_the_tests_is_warned_of():
    with pytest.warns(EnvelopeWarning), pytest.raises(feml_zoo.ConvergenceError, match="ruptures"):
        feml_zoo.load("cmsx6_creep").homogeneous("uniaxial", stresses=[140] * 2, times=[0, 4e7])


@pytest.mark.parametrize(("stress", "hours"), [(140, 1000), (170, 470), (200, 150), (230, 70)])
def test_the_superalloy_is_silent_within_its_tests(stress, hours):
    times = 3600 * np.append(0, np.geomspace(1e-3, hours, 30))
    r = feml_zoo.load("cmsx6_creep").homogeneous(
        "uniaxial", stresses=0 * times + stress, times=times
    )
    assert 0.008 < r.strain[-1] < 0.3


@pytest.mark.parametrize("name", ["asphalt_binder", "vhb4905", "cmsx6_creep"])
def test_each_is_the_same_in_other_units_after_saving_and_as_a_umat(name, tmp_path):
    material = feml_zoo.load(name, outside="ignore")
    size, times = 0.002 if name != "vhb4905" else 0.3, np.array([1, 2, 1000.0])
    F = np.eye(3) + size * np.array([1, 2, 2])[:, None, None] * [
        [1, 0.4, 0],
        [0, -0.5, 0],
        [0, 0, -0.5],
    ]
    F /= np.cbrt(np.linalg.det(F))[:, None, None]
    path = {"deformation_gradients": F, "times": times, "temperature": 300.0}
    stress = material.drive(**path).stress
    material.in_units("SI").save(tmp_path / "copy")
    copy = pickle.loads(pickle.dumps(feml_zoo.load(tmp_path / "copy", outside="ignore")))
    near = {"abs": 1e-5 * np.abs(stress).max()}
    assert copy.drive(**path).stress / 1e6 == pytest.approx(stress, **near)
    umat = Umat(material, tmp_path)
    state = umat.rest
    for one, dt, expected in zip(F, np.diff(times, prepend=0), stress):
        own, state, _ = umat(state, (one + one.T) / 2 - np.eye(3), one, dt=dt)
        assert own == pytest.approx(voigt(expected), **near)


def test_a_series_of_any_length_saves_and_loads(tmp_path):
    series = feml_zoo.prony(K, 0.0, [1, 2, 3], [0.1, 1, 10], stress_unit="MPa")
    series.save(tmp_path / "series")
    loaded = feml_zoo.load(tmp_path / "series", units="SI")
    assert np.array(loaded.series()) == pytest.approx(np.array([[1e6, 2e6, 3e6], [0.1, 1, 10]]))


def card(text, name):
    rows = re.search(rf"(?m)^\*{name}.*\n((?:[^*].*\n)+)", text)[1]
    return np.array([row.split(",") for row in rows.splitlines()], dtype=float)


def test_the_prony_card_holds_the_same_solid(tmp_path):
    kelvins = np.linspace(280, 340, 601)
    shift = feml_zoo.table(
        kelvins,
        10 ** (-9 * (kelvins - 300) / (kelvins - 200)),
        input=Quantity("temperature", "K"),
        output=Quantity("shift factor"),
    )
    material = ZENER.with_laws({"temperature_shift": shift})
    text = feml_zoo.export(material, "abaqus", tmp_path / "a.inp").read_text()
    ((young, poisson),), shear = card(text, "ELASTIC, MODULI=INSTANTANEOUS"), G + G_LONG
    assert [young / (2 + 2 * poisson), young / (3 - 6 * poisson)] == pytest.approx([shear, K])
    assert card(text, "VISCOELASTIC, TIME=PRONY")[0] == pytest.approx([G / shear, 0, TAU])
    assert card(text, "TRS")[0] == pytest.approx([300, 9, 100], rel=0.01)


def test_a_card_that_would_lose_the_memory_is_refused_or_warns(tmp_path):
    for name, target in [
        ("vhb4905", "abaqus"),
        ("vhb4910", "ogden"),
        ("asphalt_binder", "calculix"),
    ]:
        with pytest.raises(InputError, match="What would work: .*umat"):
            feml_zoo.export(name, target, tmp_path / "a")
    with pytest.warns(feml_zoo.ZooWarning, match="nearest WLF"):
        text = feml_zoo.export("asphalt_binder", "abaqus", tmp_path / "a").read_text()
    assert 1 - 1e-9 < card(text, "VISCOELASTIC")[:, 0].sum() < 1


def test_the_gradient_of_a_relaxed_stress_through_divided_steps(taping):
    from firedrake.adjoint import Control, ReducedFunctional

    mesh = fd.UnitCubeMesh(1, 1, 1)
    V, R = fd.VectorFunctionSpace(mesh, "CG", 1), fd.FunctionSpace(mesh, "R", 0)
    u, load, time = fd.Function(V), fd.Function(R), fd.Function(R).assign(TAU)
    control = Control(time)
    solid = feml_zoo.prony(5.0, G_LONG, [G], [time]).attach(u, dt=fd.Function(R).assign(1))
    bc = fd.DirichletBC(
        V, fd.as_vector([load * fd.SpatialCoordinate(mesh)[1], 0, 0]), "on_boundary"
    )
    stepper = feml_zoo.LoadStepper(solid.residual(fd.TestFunction(V)), u, bc, solid, load)
    assert stepper.run([0.01, 0.01], times=[0, 3], progress=False).steps > 3
    stress = fd.assemble(solid.at_points("stress")[0, 1] * solid.dx)
    slope = ReducedFunctional(stress, control).derivative().dat.data_ro[0]
    assert slope == pytest.approx(0.01 * G * np.exp(-3 / TAU) * 3 / TAU**2, rel=1e-6)
