import numpy as np
import pytest
from samples import linear_hardening, random_strains
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import feml_zoo

MATERIALS = ["foam_elastoplastic", "ti64_ductile", "ss304l_elastoplastic"]
TURN = Rotation.from_rotvec([0.4, -1.1, 0.7]).as_matrix()
NL1_PATH = (
    np.array([[0, 0], [1, 0], [2, 0], [2, 1], [2, 2], [1, 2], [0, 2], [0, 1], [0, 0]]) * 0.25e-4
)


@pytest.mark.parametrize("wrap", [linear_hardening, lambda s, h: lambda p: s + h * p])
@pytest.mark.parametrize(
    ("slope", "published"),
    [
        (0.0, [5, 5, 5, 5, 5, 5, 3.917, 5]),
        (62500.0, [5, 5.862, 5.482, 6.362, 6.640, 7.322, 4.230, 5.673]),
    ],
)
def test_nafems_nl1(wrap, slope, published):
    strains = np.zeros((800, 3, 3))
    for i in range(2):
        strains[:, i, i] = np.interp(np.arange(1, 801) / 100, np.arange(9), NL1_PATH[:, i])
    response = feml_zoo.Elastoplastic(250e3, 0.25, wrap(5.0, slope)).drive(strains)
    assert response.von_mises[99::100] == pytest.approx(published, rel=0.015)


@pytest.mark.parametrize("name", MATERIALS)
def test_rotated_strain_gives_rotated_stress(name):
    material, strains = feml_zoo.load(name, outside="ignore"), random_strains(12, 0.004)
    plain, turned = material.drive(strains), material.drive(TURN @ strains @ TURN.T)
    assert plain.plastic_strain[-1] > 0
    assert turned.stress == pytest.approx(
        TURN @ plain.stress @ TURN.T, abs=1e-8 * plain.stress.max()
    )


@pytest.mark.parametrize("name", MATERIALS)
def test_dissipation_is_never_negative(name):
    """The plastic strain is recovered from the stress by Hooke's law, not taken from the state."""
    material, strains = feml_zoo.load(name, outside="ignore"), random_strains(40, 0.003, seed=1)
    response, nu = material.drive(strains), material.poisson

    def deviator(a):
        return a - np.trace(a, axis1=1, axis2=2)[:, None, None] * np.eye(3) / 3

    kappa = np.maximum(-np.trace(strains, axis1=1, axis2=2), 0)
    young = material.modulus(kappa) if callable(material.modulus) else material.modulus + 0 * kappa
    shape = deviator(response.stress)
    plastic = deviator(strains) - shape * ((1 + nu) / young)[:, None, None]
    work = np.einsum("nij,nij->n", shape[1:], np.diff(plastic, axis=0))
    slack = 1e-9 if material.measure == "small" else 2e-2  # the measures are not exactly additive
    assert work.min() >= -slack * work.max() and work.max() > 0
    assert (np.diff(response.plastic_strain) >= 0).all()


@pytest.mark.parametrize("name", MATERIALS[1:])
def test_rigid_rotation_gives_no_stress_and_no_flow(name):
    material, stretch = feml_zoo.load(name), np.diag([1.03, 0.985, 0.986])
    assert np.abs(material.drive(deformation_gradients=[TURN]).stress).max() < 1e-8
    response = material.drive(deformation_gradients=[stretch, TURN @ stretch])
    assert response.plastic_strain[1] == pytest.approx(response.plastic_strain[0], abs=1e-10)


@pytest.mark.parametrize("kind", [feml_zoo.Elastoplastic, feml_zoo.FiniteStrainPlastic])
def test_one_proportional_step_equals_a_hundred(kind):
    material = kind(2e5, 0.3, lambda p: 300 + 400 * (1 - np.exp(-20 * p)))
    end = np.array([[0.08, 0.02, 0], [0.02, -0.05, 0.01], [0, 0.01, -0.029]])
    one, many = (
        material.drive([end]),
        material.drive(np.linspace(0.01, 1, 100)[:, None, None] * end),
    )
    assert one.stress[0] == pytest.approx(many.stress[-1], abs=1e-3)


def test_foam_modulus_is_implicit():
    foam, strain = feml_zoo.load("foam_elastoplastic"), -0.01 * np.eye(3)
    pressure = foam.modulus(0.03) / (3 * (1 - 2 * 0.3)) * 0.03
    assert foam.drive([strain]).stress[0] == pytest.approx(-pressure * np.eye(3))


def test_isochoric_stretch_to_a_strain_of_one_follows_the_true_stress_curve():
    material = feml_zoo.FiniteStrainPlastic(2e5, 0.3, linear_hardening(300.0, 900.0))
    path = [expm(e * np.diag([0.9, -0.45, -0.45])) for e in np.linspace(0.1, 1, 10)]
    shear = 2e5 / 2.6
    p = (3 * shear * 0.9 - 300) / (3 * shear + 900)
    response = material.drive(deformation_gradients=path)
    assert (response.plastic_strain[-1], response.von_mises[-1]) == pytest.approx(
        (p, 300 + 900 * p), 1e-6
    )


def test_damage_at_a_point_lags_one_step():
    material = feml_zoo.Ductile(1e5, 0.3, 1000.0, lambda p: 5 * p**2, 1.0)
    response = material.drive(np.array([0.1, 0.2])[:, None, None] * np.diag([1, -0.5, -0.5]))
    p = np.array([0.1, 0.2]) - 1000 / (3 * 1e5 / 2.6)
    assert response.damage == pytest.approx(1 - np.exp(-5 * p**2))
    assert response.von_mises == pytest.approx([1000, 999 * np.exp(-10 * p[0] ** 2) + 1])


def test_power_law_with_an_infinite_first_slope_converges():
    response = feml_zoo.Elastoplastic(2e5, 0.3, lambda p: 300 + 800 * p**0.3).drive(
        [np.diag([2, -1, -1]) * 8e-4]
    )
    p = brentq(lambda p: 3 * 2e5 / 2.6 * (1.6e-3 - p) - 300 - 800 * p**0.3, 0, 1, xtol=1e-16)
    assert response.plastic_strain[0] == pytest.approx(p)


def test_an_update_that_fails_is_an_error():
    with pytest.raises(feml_zoo.ConvergenceError):
        feml_zoo.Elastoplastic(2e5, 0.3, lambda p: 300 + np.sqrt(-p)).drive(random_strains(1, 0.1))
    with pytest.raises(feml_zoo.ConvergenceError, match="smaller steps"):
        feml_zoo.load("ss304l_elastoplastic").drive([np.diag([1, -0.5, -0.5])])


def test_unfit_operators_are_refused():
    green, foam = feml_zoo.load("ti64_hardening"), feml_zoo.load("foam_hardening")
    with pytest.raises(feml_zoo.InputError, match="Green-Lagrange.*allow_other_measure"):
        feml_zoo.Elastoplastic(115e3, 0.3, green)
    assert feml_zoo.Elastoplastic(115e3, 0.3, green, allow_other_measure=True).hardening is green
    with pytest.raises(feml_zoo.InputError, match="same units"):
        feml_zoo.Elastoplastic(feml_zoo.load("foam_modulus", units="SI"), 0.3, foam)
    with pytest.raises(feml_zoo.InputError, match="cannot be a material's modulus"):
        feml_zoo.Elastoplastic(foam, 0.3, foam)
    with pytest.warns(feml_zoo.ZooWarning, match="unlikely pair"):
        feml_zoo.Elastoplastic(145e6, 0.3, foam)


@pytest.mark.parametrize("path", [np.eye(3), [np.triu(np.ones((3, 3)))], [np.full((3, 3), np.nan)]])
def test_bad_paths_are_refused(path):
    with pytest.raises(feml_zoo.InputError):
        feml_zoo.load("foam_elastoplastic").drive(path)


def test_jointly_trained_operators_stay_correlated_in_samples():
    for version, together in (("1.0.0", False), ("1.1.0", True)):
        foam = feml_zoo.load(f"foam_elastoplastic@{version}")
        assert (foam.modulus.posterior.group == foam.hardening.posterior.group) == together
    assert foam.sample(3).hardening(0.01) == foam.hardening.sample(3)(0.01) != foam.hardening(0.01)
