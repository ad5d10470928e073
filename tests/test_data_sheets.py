"""A steel from the figures on its data sheet."""

import firedrake as fd
import numpy as np
import pytest

import feml_zoo


@pytest.fixture(scope="module")
def family():
    return feml_zoo.load("sheet_steel")


def figures_in_tension(material, modulus=203e3):
    """(proof stress, tensile strength, uniform elongation), as a laboratory reads them."""
    strain = np.append(np.linspace(1e-4, 0.012, 240), np.arange(0.0122, 0.3, 0.0002))
    stress = material.quiet().homogeneous("uniaxial", strain).nominal_stress
    return (
        np.interp(0.002, np.maximum.accumulate(strain - stress / modulus), stress),
        stress.max(),
        strain[stress.argmax()],
    )


@pytest.mark.parametrize(
    "figures",
    [(350, 450), (280, 380, 0.18), (400, 520, 0.14), (700, 1000), (650, 950, 0.08), (1150, 1350)],
)
def test_a_tensile_test_returns_the_figures(family, figures):
    found = figures_in_tension(family.given(*figures))
    assert found[:2] == pytest.approx(figures[:2], rel=0.01)
    assert found[2 : len(figures)] == pytest.approx(figures[2:], rel=0.01)


def test_other_units_give_the_same_steel(family):
    in_psi = feml_zoo.load("sheet_steel", units="in-lbf-s").given(350 * 145.0377, 450 * 145.0377)
    p = np.array([0, 0.01, 0.1])
    assert in_psi.hardening(p) / 145.0377 == pytest.approx(
        family.given(350, 450).hardening(p), 1e-5
    )


@pytest.mark.parametrize(
    ("figures", "cause"),
    [
        ((450, 350), "must be above"),
        ((-1, 350), "above 0"),
        ((np.nan, 350), "above 0"),
        (("350", 450), "numbers"),
        ((350e6, 450e6), "Give both in MPa"),
        ((350, 450, 15), "0.15 for 15 %"),
    ],
)
def test_impossible_figures_are_refused(family, figures, cause):
    with pytest.raises(feml_zoo.InputError, match=cause):
        family.given(*figures)


@pytest.mark.parametrize("figures", [(90, 300), (2500, 2600), (1200, 1400, 0.2)])
def test_figures_unlike_the_coupons_warn_and_the_card_keeps_it(family, figures):
    with pytest.warns(feml_zoo.EnvelopeWarning, match="no coupons are like"):
        assert "no coupons are like" in family.given(*figures).card
    with pytest.raises(feml_zoo.EnvelopeError):
        feml_zoo.load("sheet_steel", outside="raise").given(*figures)


def test_it_has_a_band_and_saves_exports_and_simulates(family, tmp_path):
    steel = feml_zoo.load(family.given(350, 450).save(tmp_path / "mine"))
    low, high = steel.hardening.band(0.03)
    drawn = [steel.sample(seed).hardening(0.03) for seed in range(60)]
    assert 2 < high - low < 80 and np.std(drawn) == pytest.approx((high - low) / 3.92, rel=0.35)
    assert "*PLASTIC" in feml_zoo.export(steel, "abaqus", tmp_path / "a.inp").read_text().upper()

    V = fd.VectorFunctionSpace(fd.UnitCubeMesh(1, 1, 1), "CG", 2)
    u, pull = fd.Function(V), fd.Constant(0.0)
    solid, top = steel.attach(u), fd.DirichletBC(V.sub(2), pull, 6)
    bcs = [top, *(fd.DirichletBC(V.sub(i), 0, 2 * i + 1) for i in range(3))]
    F = solid.residual(fd.TestFunction(V))
    stepper = feml_zoo.LoadStepper(F, u, bcs, solid, pull, reactions={"f": top})
    force = stepper.run([0.001, 0.002 + 350 / 203e3], progress=False).reactions["f"][-1]
    assert force == pytest.approx(350, rel=0.01)


def test_the_command_line_saves_one(cli, tmp_path):
    figures = "--proof-stress", 350, "--tensile-strength", 450, "--uniform-elongation", 0.15
    status, output, _ = cli("given", "sheet_steel", *figures, "--out", tmp_path / "mine")
    assert status == 0 and "Yield stress (MPa)" in output
    assert figures_in_tension(feml_zoo.load(tmp_path / "mine"))[2] == pytest.approx(0.15, rel=0.01)
    assert "takes no figures" in cli("given", "treloar_rubber", *figures)[2]
