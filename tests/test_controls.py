"""What a test at a point can prescribe, against closed forms."""

import numpy as np
import pytest
from own_materials import Creep
from samples import linear_hardening

import feml_zoo

E, NU, MU = 1000.0, 0.25, 0.4
RUBBER = feml_zoo.Hyperelastic(1e6 * MU, mean_stretch_term=lambda x: 3 * MU * x)


@pytest.mark.parametrize("direction", [(1, 0, 0), (1, 2, 3)])
def test_unequal_biaxial_and_confined_tests_follow_hooke(direction):
    elastic, strains = feml_zoo.Elastic(E, NU), np.array([[0.01, 0.003], [-0.002, 0.02]])
    stresses = strains @ [[1, NU], [NU, 1]] * E / (1 - NU**2)
    both = elastic.homogeneous("biaxial", strains, direction=direction)
    assert both.nominal_stress == pytest.approx(stresses)
    assert both.thickness_strain == pytest.approx(-NU / E * stresses.sum(axis=1))
    assert elastic.homogeneous("biaxial", stresses=stresses).strain == pytest.approx(strains)
    confined = elastic.homogeneous("confined", [-0.01], direction=direction)
    assert confined.nominal_stress == pytest.approx(
        [-0.01 * E * (1 - NU) / (1 + NU) / (1 - 2 * NU)]
    )
    assert confined.lateral_strain == [0]


def test_a_rubber_in_unequal_biaxial_tension_and_sheared_under_compression():
    stretches = np.array([[1.5, 1.0], [2.0, 1.3], [1.2, 3.0]])
    expected = MU * (stretches - 1 / (stretches * stretches.prod(axis=1, keepdims=True) ** 2))
    assert RUBBER.homogeneous("biaxial", stretches - 1).nominal_stress == pytest.approx(
        expected, rel=1e-4
    )
    sheared = RUBBER.homogeneous("simple_shear", [0.1, -0.3], prestretch=0.8)
    assert sheared.nominal_stress == pytest.approx(MU * 0.8 * np.array([0.1, -0.3]), rel=1e-4)
    assert sheared.strain == pytest.approx([0.1, -0.3])


@pytest.mark.parametrize(
    ("mode", "nominal"),
    [
        ("uniaxial", lambda x: x - x**-2),
        ("equibiaxial", lambda x: x - x**-5),
        ("planar", lambda x: x - x**-3),
        ("simple_shear", lambda x: x - 1),
    ],
)
def test_stress_control_of_a_rubber_in_few_large_steps(mode, nominal):
    stretch = np.array([4.0, 0.6, 1.5])
    found = RUBBER.homogeneous(mode, stresses=MU * nominal(stretch))
    assert found.strain == pytest.approx(stretch - 1, rel=1e-3)


def test_stress_control_of_a_metal_up_to_its_greatest_force():
    metal = feml_zoo.FiniteStrainPlastic(2e5, NU, linear_hardening(200.0, 400.0))
    stretch = np.array([1.4])
    kirchhoff = (200 + 400 * np.log(stretch)) / (1 + 400 / 2e5)
    pulled = metal.homogeneous("uniaxial", stresses=kirchhoff / stretch)
    assert pulled.strain == pytest.approx(stretch - 1, rel=1e-6)
    p = pulled.plastic_strain[0]
    assert pulled.dissipation[0] == pytest.approx(200 * p + 200 * p**2, rel=0.02)
    with pytest.raises(
        feml_zoo.ConvergenceError, match=r"no more than a nominal stress of 242\.\d"
    ):
        metal.homogeneous("uniaxial", stresses=[250.0])


def test_creep_under_a_constant_stress_and_its_recovery():
    times, stresses = np.array([0, 10, 100, 100, 200.0]), np.array([5, 5, 5, 0, 0.0])
    metal = Creep(E, NU, lambda s: 1e-7 * s**3)
    crept = metal.homogeneous("uniaxial", stresses=stresses, times=times)
    assert crept.strain == pytest.approx(stresses / E + 1.25e-5 * np.minimum(times, 100))
    rate = feml_zoo.Parameter(1e-6)
    test = feml_zoo.HomogeneousTest(
        Creep(E, NU, lambda s: rate() * s**3),
        "uniaxial",
        crept.strain,
        stresses,
        control="stress",
        times=times,
        noise=1e-6,
    )
    assert feml_zoo.taylor_test(test) > 1.9
    feml_zoo.train(test, progress=False)
    assert float(rate) == pytest.approx(1e-7, rel=1e-3)


@pytest.mark.parametrize(
    ("mode", "arguments", "words"),
    [
        ("uniaxial", {}, "either strains or stresses"),
        ("uniaxial", {"strains": [0.1], "stresses": [1]}, "either strains or stresses"),
        ("biaxial", {"strains": [0.1, 0.2]}, r"shape \(steps, 2\)"),
        ("confined", {"strains": [-1.0]}, "above -1"),
        ("uniaxial", {"strains": [0.1], "prestretch": 0.9}, "simple_shear"),
    ],
)
def test_mistakes_are_named(mode, arguments, words):
    with pytest.raises(feml_zoo.InputError, match=words):
        RUBBER.homogeneous(mode, **arguments)
