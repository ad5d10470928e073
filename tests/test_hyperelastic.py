import abaqus
import calculix
import firedrake as fd
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import feml_zoo

MU, STRETCH = 0.4, np.array([0.6, 1.0, 1.5, 3.0])
MODES = {"uniaxial": 2, "planar": 3, "equibiaxial": 5}
SOFT = ["poron_foam", "treloar_rubber", "brain_cortex", "ecoflex_0030"]


class NeoHooke(feml_zoo.StoredEnergy):
    shear = feml_zoo.Slot("MPa")
    bulk = feml_zoo.Slot("MPa")

    def energy(self, C):
        J = feml_zoo.sqrt(feml_zoo.det(C))
        return self.shear * (feml_zoo.trace(C) / 2 - feml_zoo.log(J)) + self.bulk * (J - 1) ** 2


WAYS = {
    "mean stretch": lambda bulk: feml_zoo.Hyperelastic(
        bulk, mean_stretch_term=lambda x: 3 * MU * x
    ),
    "principal stretches": lambda bulk: feml_zoo.Hyperelastic(bulk, stretch_term=lambda x: MU * x),
    "its energy alone": lambda bulk: NeoHooke(MU, bulk),
}


@pytest.mark.parametrize("way", WAYS)
def test_neo_hooke_in_three_modes(way):
    for mode, power in MODES.items():
        stress = WAYS[way](1e6).homogeneous(mode, STRETCH - 1).nominal_stress
        assert stress == pytest.approx(MU * (STRETCH - STRETCH**-power), abs=2e-4)


def test_both_terms_in_the_areas_are_mooneys():
    expected = MU * (1 - STRETCH**-3)
    for term in ({"area_term": lambda x: MU * x}, {"mean_area_term": lambda x: 3 * MU * x}):
        stress = (
            feml_zoo.Hyperelastic(1e5, **term).homogeneous("uniaxial", STRETCH - 1).nominal_stress
        )
        assert stress == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize("stretches", [(1, 1, 1), (0.8, 0.8, 1.2), (0.7, 0.9, 1.2)])
def test_stress_and_tangent_are_right_at_equal_stretches(stretches, tmp_path):
    foam = feml_zoo.load("poron_foam", outside="ignore")
    umat, turns = abaqus.Umat(foam, tmp_path), Rotation.random(2, random_state=1).as_matrix()
    F = turns[0] @ np.diag(stretches) @ turns[1]
    stress, _, tangent = umat(umat.rest, F=F)
    principal = foam.drive(deformation_gradients=[np.diag(stretches)]).stress[0]
    assert stress == pytest.approx(abaqus.voigt(turns[0] @ principal @ turns[0].T), abs=1e-8)
    assert max(stretches) > 1 or np.abs(stress).max() < 1e-12
    for column, (i, j) in enumerate(zip(abaqus.ROWS, abaqus.COLUMNS)):
        change = np.zeros((3, 3))
        change[i, j] += 5e-7
        change[j, i] += 5e-7
        sides = [
            umat(umat.rest, F=(np.eye(3) + d) @ F)[0] * np.linalg.det(np.eye(3) + d)
            for d in (change, -change)
        ]
        assert tangent[:, column] == pytest.approx(
            (sides[0] - sides[1]) / 2e-6, abs=1e-4 * np.abs(tangent).max()
        )


@pytest.mark.parametrize("name", SOFT)
def test_the_energy_is_convex_along_rank_one_lines_far_beyond_the_envelope(name):
    material, rng = feml_zoo.load(name, outside="ignore"), np.random.default_rng(0)
    for _ in range(4):
        start = np.diag(np.exp(rng.normal(0, 0.7, 3)))
        line = start + np.linspace(-0.1, 0.1, 5)[:, None, None] * start @ np.outer(
            *rng.normal(size=(2, 3))
        )
        stress = material.drive(deformation_gradients=line).stress
        nominal = (
            np.linalg.det(line)[:, None, None] * stress @ np.linalg.inv(line).transpose(0, 2, 1)
        )
        assert (np.diff(np.einsum("nij,ij->n", nominal, line[1] - line[0])) > 0).all()
    energies = material.drive(
        deformation_gradients=[np.diag([1, 1, J]) for J in (1e-2, 1e-4, 1e-6)]
    ).energy
    assert np.diff(energies).min() > 4 * material.bulk_modulus


def test_an_energy_that_may_be_unstable_is_taken_only_by_name():
    with pytest.raises(feml_zoo.InputError, match="allow_unstable"):
        feml_zoo.Hyperelastic(1e3, stretch_term=lambda x: -(x**-3))
    stress = feml_zoo.Hyperelastic(
        1e5, stretch_term=lambda x: -(x**-3), allow_unstable=True
    ).homogeneous("planar", [1.0])
    assert stress.nominal_stress[0] == pytest.approx(2 - 1 / 8, rel=1e-3)


@pytest.mark.parametrize("mixed", [False, True])
def test_a_thick_tube_under_a_follower_pressure_does_not_lock(mixed):
    """Plane strain, radii 1 and 2: p = μ [ln(λ_a / λ_b) + (λ_b⁻² − λ_a⁻²) / 2]."""
    mesh = fd.RectangleMesh(12, 1, 2, 0.1, originX=1, quadrilateral=True)
    V, load = fd.VectorFunctionSpace(mesh, "CG", 2), fd.Constant(0.0)
    w = fd.Function(V * fd.FunctionSpace(mesh, "CG", 1) if mixed else V)
    space, rubber = w.function_space(), WAYS["principal stretches"](4e3)
    if mixed:
        (u, p), (v, q) = fd.split(w), fd.TestFunctions(space)
        solid = rubber.incompressible(p).attach(u, "axisymmetric")
        F = solid.residual(v) + solid.current("swelling") * q * solid.weight * solid.dx
    else:
        u, v, solid = w, fd.TestFunction(V), rubber.attach(w, "axisymmetric")
        F = solid.residual(v)
    F += feml_zoo.follower_pressure(solid, load, v, 1)
    bc = fd.DirichletBC((space.sub(0) if mixed else V).sub(1), 0, (3, 4))
    inner, outer = 1.5, (1 + (1.5**2 - 1) / 4) ** 0.5
    pressure = MU * (np.log(inner / outer) + (outer**-2 - inner**-2) / 2)
    options = {"solver_parameters": {"pc_factor_mat_solver_type": "mumps"}}
    feml_zoo.LoadStepper(F, w, bc, solid, load, **options).run(
        pressure * np.array([0.3, 0.6, 0.8, 1]), progress=False
    )
    assert fd.assemble(u[0] * fd.ds(1)) / 0.1 == pytest.approx(0.5, rel=2e-3)


def test_one_mode_alone_leaves_a_wide_band_in_the_others(tmp_path):
    def trained(*modes):
        x, parts = np.linspace(1, 2.5, 16), []
        for mode in modes:
            power = MODES[mode]
            stress = (x - x**-power) * (0.3 + 0.03 * {2: 1 / x, 5: x**2}[power])
            np.savetxt(
                tmp_path / mode,
                np.c_[x, stress],
                delimiter=",",
                header="l (1),s (MPa)",
                comments="",
            )
            parts.append(
                f'[[curve]]\nfile = "{mode}"\nmode = "{mode}"\nstretch = "l"\n'
                'stress = "s"\nnoise = "5 kPa"\n'
            )
        (tmp_path / "r.toml").write_text(
            'name = "rubber"\n[material]\nmodel = "hyperelastic"\nbulk_modulus = "2 GPa"\n'
            'mean_stretch_term = "learn"\nmean_area_term = "learn"\n' + "".join(parts)
        )
        rubber = feml_zoo.train_recipe(
            tmp_path / "r.toml", tmp_path / "out", overwrite=True, progress=False, compare=False
        ).quiet()
        return rubber, np.std(
            [rubber.sample(i).homogeneous("equibiaxial", [0.3]).nominal_stress for i in range(12)]
        )

    (_, wide), (rubber, narrow) = trained("uniaxial"), trained("uniaxial", "equibiaxial")
    assert wide > 3 * narrow
    assert rubber.homogeneous("planar", [1.0]).nominal_stress[0] == pytest.approx(
        0.33 * (2 - 1 / 8), rel=0.02
    )


@pytest.mark.parametrize(
    ("name", "form", "strain"),
    [("kawabata_rubber", "ogden", 1.0), ("poron_foam", "hyperfoam", -0.3)],
)
@pytest.mark.filterwarnings("ignore:.*poor stand-in")
def test_the_nearest_native_card_in_calculix_has_the_error_that_it_states(
    name, form, strain, tmp_path
):
    material = feml_zoo.load(name)
    energy = feml_zoo.distill(material)
    feml_zoo.export(material, form, tmp_path / "material.inp")
    theirs = calculix.stretched_cube(tmp_path, name, fd.UnitCubeMesh(1, 1, 1), strain)

    def along_the_test(x):
        side = x ** (-energy.beta / (1 + 2 * energy.beta) if energy.beta else -0.5)
        return eval(energy.formula, {"l1": x, "l2": side, "l3": side, "J": x * side**2})

    assert theirs == pytest.approx(
        (along_the_test(1.001 + strain) - along_the_test(0.999 + strain)) / 0.002, rel=0.01
    )
    ours = [
        material.quiet().homogeneous("uniaxial", [x]).nominal_stress[0]
        for x in (strain, *np.subtract(energy.ranges["uniaxial"], 1))
    ]
    assert abs(theirs - ours[0]) < 1.1 * energy.errors["uniaxial"] * np.abs(
        ours
    ).max() + 0.005 * abs(theirs)
    with pytest.raises(feml_zoo.InputError, match="its volume"):
        feml_zoo.export(
            material, {"ogden": "hyperfoam", "hyperfoam": "ogden"}[form], tmp_path / "other.inp"
        )


def test_uhyper_gives_the_stress_and_consistent_derivatives(tmp_path):
    material = feml_zoo.load("ecoflex_0030", outside="ignore")
    routine, stretches = (
        abaqus.compiled(material, "uhyper", tmp_path).uhyper_,
        np.array([0.6, 1.2, 1.39]),
    )

    def call(x):
        results = [np.zeros(size) for size in (2, 3, 6, 6)]
        abaqus.fortran(
            routine, 18, **{f"a{i}": a for i, a in enumerate([*x[:, None].copy(), *results])}
        )
        return results

    def invariants(x):
        unit = x / x.prod() ** (1 / 3)
        return np.array([np.sum(unit**2), np.sum(unit**-2.0), x.prod()])

    up, down = (call(invariants(stretches * [1 + h, 1, 1]))[0][0] for h in (1e-6, -1e-6))
    cauchy = material.drive(deformation_gradients=[np.diag(stretches)]).stress[0, 0, 0]
    assert (up - down) / 2e-6 / stretches.prod() == pytest.approx(cauchy, rel=1e-5)
    x = invariants(stretches)
    slopes = [[(a - b) / 2e-6 for a, b in zip(call(x + h), call(x - h))] for h in 1e-6 * np.eye(3)]
    _, first, second, third = call(x)
    assert first == pytest.approx([s[0][0] for s in slopes], rel=1e-5)
    assert second == pytest.approx(
        [slopes[i][1][j] for i, j in zip(abaqus.ROWS, abaqus.COLUMNS)], rel=1e-4
    )
    assert third == pytest.approx(slopes[2][2][[0, 1, 3, 4, 5, 2]], rel=1e-3)
    with pytest.raises(feml_zoo.InputError, match="no principal stretches.*umat"):
        feml_zoo.export("poron_foam", "uhyper", tmp_path / "foam.f")
