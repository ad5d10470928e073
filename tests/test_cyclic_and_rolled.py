import firedrake as fd
import numpy as np
import pytest
from abaqus import Umat, voigt
from samples import STRAIN, linear_hardening, random_strains

import feml_zoo
from feml_zoo.data.curves import history

E, YIELD, C, GAMMA = 2e5, 250.0, 3e4, 200.0
STEEL = feml_zoo.Cyclic(E, 0.3, YIELD, C, GAMMA, stress_unit="MPa")
RATIOS = {"ratio_22": 1.1, "ratio_33": 0.9, "ratio_12": 0.85}
F, G, H = (1.1**-2 + 0.9**-2 - 1) / 2, (1 + 0.9**-2 - 1.1**-2) / 2, (1 + 1.1**-2 - 0.9**-2) / 2


def test_first_tension_and_the_stable_loop():
    r = STEEL.homogeneous("uniaxial", np.linspace(0.002, 0.03, 8))
    assert r.true_stress == pytest.approx(
        YIELD + C / GAMMA * (1 - np.exp(-GAMMA * r.plastic_strain))
    )
    r = STEEL.homogeneous("uniaxial", 0.006 * (-1.0) ** np.arange(21))
    amplitude = (r.plastic_strain[-1] - r.plastic_strain[-2]) / 2
    assert r.true_stress[-1] == pytest.approx(YIELD + C / GAMMA * np.tanh(GAMMA * amplitude))


def test_a_turning_path_against_the_rate_equations():
    """Integrated by SciPy, with no return map."""
    from scipy.integrate import solve_ivp

    shear, axes = E / 2.6, np.array([np.diag([1.0, -1, 0]), [[0, 1, 0], [1, 0, 0], [0, 0, 0]]])

    def rates(t, y):
        (stress, back), moving = y.reshape(2, 2), 0.004 * np.array([np.cos(t), 2 * np.cos(2 * t)])
        size = np.sqrt(3) * np.linalg.norm(stress - back)
        n = (stress - back) / max(size, 1e-9)
        flow = 0.0
        if size >= YIELD:
            flow = max(6 * shear * n @ moving, 0) / (3 * shear + C - 3 * GAMMA * n @ back)
        return np.ravel([2 * shear * moving - 3 * shear * flow * n, (C * n - GAMMA * back) * flow])

    t = np.linspace(0, 5, 2001)[1:]
    exact = solve_ivp(rates, (0, 5), np.zeros(4), t_eval=t, max_step=2e-3, rtol=1e-7).y[:2]
    stress = STEEL.drive(
        np.tensordot(0.004 * np.array([np.sin(t), np.sin(2 * t)]).T, axes, 1)
    ).stress
    assert np.abs(stress[:, 0, :2].T - exact).max() < 0.01 * np.abs(exact).max()


def test_a_turning_path_against_neml():
    from neml import elasticity, hardening, models, ri_flow, surfaces

    recalls = [hardening.ConstantGamma(GAMMA), hardening.ConstantGamma(20.0)]
    rule = hardening.Chaboche(
        hardening.LinearIsotropicHardeningRule(YIELD, 500.0),
        [C, 2e3],
        recalls,
        [0.0] * 2,
        [1.0] * 2,
    )
    flow = ri_flow.RateIndependentNonAssociativeHardening(surfaces.IsoKinJ2(), rule)
    theirs = models.SmallStrainRateIndependentPlasticity(
        elasticity.IsotropicLinearElasticModel(E, "youngs", 0.3, "poissons"), flow
    )
    corners = np.insert(random_strains(5, 0.003), 0, 0, axis=0).reshape(6, 9)
    path = np.transpose(
        [np.interp(np.linspace(0, 5, 1001), range(6), x) for x in corners.T]
    ).reshape(-1, 3, 3)
    mandel = path[:, [0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]] * np.repeat([1, 2**0.5], 3)
    stress, state, found = np.zeros(6), theirs.init_store(), []
    for old, new in zip(mandel, mandel[1:]):
        stress, state, *_ = theirs.update_sd(
            new.copy(), old.copy(), 0, 0, 1, 0, stress, state, 0, 0
        )
        found.append(stress[0])
    ours = feml_zoo.Cyclic(
        E, 0.3, lambda p: YIELD + 500 * p, C, GAMMA, stiffness_2=2e3, recall_2=20.0
    )
    assert ours.drive(path[1:]).stress[:, 0, 0] == pytest.approx(found, abs=1.5)


def test_the_shipped_steel_never_gives_back_more_work_than_it_took():
    strains = random_strains(150, 0.001)
    r = feml_zoo.load("s355_cyclic", outside="ignore").drive(strains)
    work = np.cumsum(
        np.einsum("nij,nij->n", r.stress, np.diff(strains, axis=0, prepend=0 * strains[:1]))
    )
    assert r.dissipation.min() >= 0 and 0 < r.dissipation.sum() < work[-1]


def test_a_long_history_is_thinned_without_losing_a_turn():
    t = np.linspace(0, 40 * np.pi, 200_000)
    x = np.sin(t) * (1 + t / 50)
    kept = history(x, np.tanh(3 * x)).thinned(100)[0]
    turns = x[1:-1][np.diff(x)[1:] * np.diff(x)[:-1] < 0]
    assert len(turns) == 40 and np.isin(turns, kept).all() and len(kept) < 160


@pytest.mark.parametrize("kind", [feml_zoo.Hill, feml_zoo.FiniteStrainHill])
def test_hills_yield_stress_at_each_angle_and_its_r_values(kind):
    sheet = kind(E, 0.3, YIELD, **RATIOS)
    for angle in np.radians([0, 30, 45, 90]):
        s, c = np.sin(angle), np.cos(angle)
        size = F * s**4 + G * c**4 + H * np.cos(2 * angle) ** 2 + 3 / 0.85**2 * s**2 * c**2
        r = sheet.homogeneous("uniaxial", [0.004, 0.006], direction=(c, s, 0))
        assert r.true_stress[-1] == pytest.approx(YIELD / size**0.5, rel=2e-3)
        if s * c < 1e-9:
            ratio = np.diff(r.lateral_strain) / np.diff(r.thickness_strain)
            assert ratio[0] == pytest.approx(H / G if c > s else H / F, rel=5e-3)


def test_each_cell_has_its_own_orientation_in_plane_stress():
    """Two strips side by side, rolled across and along the load."""
    space = fd.VectorFunctionSpace(mesh := fd.UnitSquareMesh(2, 2, quadrilateral=True), "CG", 1)
    turned = fd.as_matrix([[0, -1, 0], [1, 0, 0], [0, 0, 1]])
    axes = fd.conditional(fd.SpatialCoordinate(mesh)[0] < 0.5, turned, fd.Identity(3))
    u, load = fd.Function(space), fd.Constant(0.0)
    solid = feml_zoo.Hill(E, 0.3, YIELD, **RATIOS).attach(u, "plane_stress", orientation=axes)
    top = fd.DirichletBC(space.sub(1), load, 4)
    bcs = [top, fd.DirichletBC(space.sub(1), 0, 3), fd.DirichletBC(space.sub(0), 0, 1)]
    stepper = feml_zoo.LoadStepper(
        solid.residual(fd.TestFunction(space)), u, bcs, solid, load, reactions={"f": top}
    )
    assert stepper.run([0.002, 0.01], progress=False).reactions["f"][-1] == pytest.approx(
        1.05 * YIELD
    )


def test_a_ratio_that_no_test_constrains_stays_isotropic(tmp_path):
    strain, parts = np.append(np.linspace(0, 0.001, 6), np.linspace(0.002, 0.03, 15)), []
    for axis, ratio in (([1, 0, 0], 1.0), ([0, 1, 0], 1.1)):
        stress = np.minimum(
            E * strain, (ratio * YIELD + ratio**2 * 2e3 * strain) / (1 + ratio**2 * 2e3 / E)
        )
        np.savetxt(
            tmp_path / f"{ratio}.csv",
            np.c_[strain, stress],
            delimiter=",",
            header="e (1),s (MPa)",
            comments="",
        )
        parts.append(
            f'[[curve]]\nfile = "{ratio}.csv"\naxis = {axis}\nstrain = "e"\nstress = "s"\n'
        )
    (tmp_path / "r.toml").write_text(
        'name = "sheet"\n[material]\nmodel = "small_strain_hill"\nmodulus = "200 GPa"\n'
        "poisson = 0.3\n"
        'hardening = "learn"\nratio_22 = "learn"\nratio_12 = "learn"\n' + "".join(parts)
    )
    sheet = feml_zoo.train_recipe(
        tmp_path / "r.toml", tmp_path / "out", progress=False, compare=False
    )
    assert (sheet.ratio_22, sheet.ratio_12) == pytest.approx((1.1, 1.0), rel=2e-3)
    assert "| ratio 12 | 1.0 | no test constrains it |" in sheet.card


@pytest.mark.parametrize("name", ["s355_cyclic", "aa6061_plate"])
def test_the_umat_of_a_shipped_metal_follows_drive(name, tmp_path):
    material = feml_zoo.load(name, outside="ignore")
    umat, path = (
        Umat(material, tmp_path),
        np.eye(3) + random_strains(6, 0.006) + 0.1 * np.eye(3, k=1),
    )
    state = umat.rest
    for deformation, stress in zip(path, material.drive(deformation_gradients=path).stress):
        got, state, _ = umat(state, F=deformation)
        assert got == pytest.approx(voigt(stress), abs=1e-6 * np.abs(stress).max())


def test_each_branch_of_a_history_counts_as_a_curve():
    wave = np.sin(np.linspace(0, 20 * np.pi, 401)[1:])
    jitter = np.linspace(0, 1, 400) + 0.01 * np.random.default_rng(0).random(400)
    for strains, turns in ((wave, 20), (jitter, 0)):
        test = feml_zoo.HomogeneousTest(STEEL, "uniaxial", strains / 100, strains)
        assert test.blocks[0].turns == turns


def test_native_cards_where_the_law_has_that_form(tmp_path):
    def card(material):
        return feml_zoo.export(material, "abaqus", tmp_path / "card.inp").read_text()

    numbers = card(STEEL).partition("NUMBER BACKSTRESSES=1\n")[2].split()[0]
    assert [*map(float, numbers.split(","))] == [YIELD, C, GAMMA]
    numbers = card(feml_zoo.Hill(E, 0.3, YIELD, **RATIOS)).partition("*POTENTIAL\n")[2]
    assert [*map(float, numbers.split(","))] == [1, 1.1, 0.9, 0.85, 1, 1]
    with pytest.raises(feml_zoo.InputError, match="constant recall"):
        card(
            STEEL.with_laws(
                {
                    "recall_1": feml_zoo.table(
                        [0, 1], [9, 8], input=STRAIN, output=feml_zoo.Quantity("recall")
                    )
                }
            )
        )


@pytest.mark.parametrize(
    "base", [STEEL, feml_zoo.FiniteStrainHill(E, 0.3, linear_hardening(YIELD, 1e3))]
)
def test_damage_on_any_plastic_material_follows_the_triaxiality(base, tmp_path):
    inputs = {
        "input": feml_zoo.Quantity("triaxiality"),
        "output": feml_zoo.Quantity("damage hazard rate"),
    }
    feml_zoo.with_damage(base, feml_zoo.table([-1, 0, 1], [1, 1, 4], **inputs), 2.0).save(
        tmp_path / "m"
    )
    material = feml_zoo.load(tmp_path / "m", units="SI")
    for mode, rate in (("uniaxial", 2), ("simple_shear", 1)):
        r = material.homogeneous(mode, np.linspace(0.01, 0.1, 10))
        assert r.damage == pytest.approx(1 - np.exp(-rate * r.plastic_strain), rel=1e-3)
    assert material.length == pytest.approx(2e-3)
    with pytest.raises(feml_zoo.InputError, match="drop-nonlocal"):
        feml_zoo.export(material, "umat", tmp_path / "m.f")
    assert (
        "smoothing is dropped"
        in feml_zoo.export(material, "umat", tmp_path / "m.f", drop_nonlocal=True).read_text()
    )
