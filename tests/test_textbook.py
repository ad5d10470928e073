"""Textbook laws, the laws that start from them, and comparisons. All records are made up."""

import numpy as np
import pytest
from laboratory import curve

import feml_zoo
from feml_zoo.recipes.comparing.folds import Fold, Folds, folds_of
from feml_zoo.recipes.comparing.outcome import OURS, TITLE, Outcome
from feml_zoo.recipes.reading import read_whole

METAL = '[material]\nmodulus = "200 GPa"\npoisson = 0.3\nhardening = "{}"\n'.format
HOT = '[material]\nmodel = "thermoplastic"\nmodulus = "200 GPa"\npoisson = 0.3\nhardening = "{}"\n'
RUBBER = '[material]\nmodel = "hyperelastic"\nbulk_modulus = "4 GPa"\n{} = "{}"\n'.format
PRESSED = {"true_strain": "e", "true_stress": "s", "mode": "compression"}
BY_NAME = curve("r_*.csv", temperature_unit="K", rate_unit="1/s", starting_at=0.01, **PRESSED)
BY_NAME += r"from_name = 'r_(?P<temperature>\d+)_(?P<rate>[\d.]+)\.csv'" + "\n"
STRETCH = np.linspace(1, 3, 25)


def flow_record(lab, name, law, end=0.12, seed=0, level=1.0):
    p = np.append(np.zeros(7), np.linspace(0, end, 80))
    stress = level * np.append(np.linspace(0, law(0), 8)[:-1], law(p[7:]))
    noise = 1 + 0.002 * np.random.default_rng(seed).normal(size=len(p))
    lab.file(name, "e (1),s (MPa)", p + stress / 2e5, stress * noise)


def hot_records(lab, law, kelvins, rates):
    for i, (T, rate) in enumerate((T, rate) for T in kelvins for rate in rates):
        flow_record(lab, f"r_{T}_{rate}.csv", lambda p: law(p, T, rate), 0.4, i)  # noqa: B023


def rubber_records(lab, slope):
    """``slope(I1, I2)`` gives those of the energy of an incompressible rubber."""
    tables = ""
    for mode, second in (("uniaxial", STRETCH**-0.5), ("equibiaxial", STRETCH), ("planar", 1.0)):
        a, b, c = STRETCH**2, second**2, (STRETCH * second) ** -2.0
        W1, W2 = slope(a + b + c, a * b + b * c + a * c)
        lab.file(f"{mode}.csv", "l (1),s (MPa)", STRETCH, 2 * (a - c) * (W1 + b * W2) / STRETCH)
        tables += curve(f"{mode}.csv", mode=mode, stretch="l", stress="s")
    return tables


def swift(p):
    return 700 * (0.01 + p) ** 0.18


def voce(p):
    return 300 + 250 * (1 - np.exp(-14 * p))


@pytest.mark.parametrize("truth", [swift, voce])
def test_beyond_its_data_a_law_goes_on_as_a_textbook_law_and_its_band_holds(lab, truth):
    flow_record(lab, "a.csv", truth)
    lab.train(METAL("learn"), curve(**PRESSED))
    law, p = feml_zoo.load(lab.folder / "out", outside="ignore").hardening, np.array([0.3, 0.8])
    straight = truth(0.12) + (truth(0.12) - truth(0.119)) * 1e3 * (p - 0.12)
    assert law(0.05) == pytest.approx(truth(0.05), rel=0.003) and law.envelope[1] < 0.125
    assert (abs(law(p) - truth(p)) < 0.5 * abs(straight - truth(p))).all()
    lower, upper = law.band(p)
    assert (lower < truth(p)).all() and (truth(p) < upper).all() and np.diff(upper - lower) > 0
    assert "Swift" in law.card and feml_zoo.verify(lab.folder / "out")
    assert law.in_units("SI")(p) == pytest.approx(1e6 * law(p))
    assert lower[0] * 0.9 < law.sample(0)(0.3) < upper[0] * 1.1
    plain = lab.train(METAL("learn network"), curve(**PRESSED)).quiet().hardening
    assert plain.derivative(0.8) == pytest.approx(plain.derivative(0.2))


@pytest.mark.parametrize(
    ("name", "slope", "constants", "card"),
    [
        ("mooney_rivlin", lambda a, b: (0.2, 0.03), {"C10": 0.2, "C01": 0.03}, "MOONEY-RIVLIN"),
        (
            "yeoh",
            lambda a, b: (0.2 - 0.004 * (a - 3) + 3e-4 * (a - 3) ** 2, 0),
            {"C10": 0.2, "C20": -0.002, "C30": 1e-4},
            "YEOH",
        ),
        ("gent", lambda a, b: (0.2 / (1 - (a - 3) / 30), 0), {"mu": 0.4}, None),
        ("carroll", lambda a, b: (0.15 + 4e-6 * a**3, 0.05 / b**0.5), {"B": 1e-6, "C": 0.1}, None),
    ],
)
def test_each_energy_finds_its_constants(lab, name, slope, constants, card):
    rubber = lab.train(RUBBER("mean_stretch_term", name), rubber_records(lab, slope))
    found = {key: rubber.metrics[f"mean_stretch_term_{key}"] for key in constants}
    assert found == pytest.approx(constants, rel=0.03) and feml_zoo.verify(lab.folder / "out")
    if card:
        deck = feml_zoo.export(lab.folder / "out", "abaqus", lab.folder / "a", units="SI")
        first = deck.read_text().split(f"{card}\n")[1].split(",")[0]
        assert float(first) == pytest.approx(0.2e6, rel=0.03)


@pytest.mark.parametrize(
    ("slot", "name"), [("mean_stretch_term", "arruda_boyce"), ("stretch_term", "ogden_2")]
)
def test_calculix_reads_an_energys_own_card_as_we_do(lab, slot, name):
    import calculix
    import firedrake as fd

    tables = rubber_records(lab, lambda a, b: (0.2 + 0.003 * a, 0))
    rubber = lab.train(RUBBER(slot, name).replace("4 GPa", "400 MPa"), tables)
    feml_zoo.export(rubber, "calculix", lab.folder / "material.inp")
    theirs = calculix.stretched_cube(lab.folder, rubber.name, fd.UnitCubeMesh(1, 1, 1), 1.0)
    ours = rubber.homogeneous("uniaxial", [1.0]).nominal_stress[0]
    assert theirs == pytest.approx(ours, rel=0.005)


def test_hyperfoam_fills_two_slots_with_one_set_of_constants(lab):
    stretch, beta, tables = np.linspace(1, 0.4, 30), 0.1, ""
    lateral = stretch ** (-beta / (1 + 2 * beta))
    stress = 2 * 0.05 / 6 * (stretch**6 - lateral**6) / stretch
    lab.file("a.csv", "l (1),s (MPa),q (1)", stretch, stress, lateral - 1)
    tables = curve(mode="compression", stretch="l", stress="s", lateral_strain="q")
    material = RUBBER("stretch_term", "hyperfoam_2").replace("4 GPa", "1 Pa")
    foam = lab.train(material, tables)
    confined = foam.quiet().homogeneous("confined", [-0.2]).nominal_stress[0]
    assert confined == pytest.approx(2 * 0.05 / 6 * (0.8**6 - 0.8**-0.6) / 0.8, rel=0.03)
    assert "HYPERFOAM, N=2" in feml_zoo.export(foam, "calculix", lab.folder / "a").read_text()
    with pytest.raises(feml_zoo.InputError, match="fills volume_term too"):
        read_whole(lab.recipe(material + 'volume_term = "learn"', tables))


def test_johnson_and_cooks_law_finds_its_constants_and_takes_its_own_card(lab):
    def truth(p, T, rate):
        return (400 + 500 * p**0.4) * (1 + 0.03 * np.log(rate)) * (1 - ((T - 293.15) / 1200) ** 0.9)

    hot_records(lab, truth, (300, 600, 900), (1, 100))
    lab.train(HOT.format("johnson_cook"), BY_NAME)
    metal, at = feml_zoo.load(lab.folder / "out"), (0.2, 750.0, 10.0)
    found = [metal.metrics[f"hardening_{key}"] for key in ("A", "B", "n", "C", "m")]
    assert found == pytest.approx([400, 500, 0.4, 0.03, 0.9], rel=0.06)
    lower, upper = metal.hardening.band(*at)
    assert lower < metal.hardening(*at) < upper < 1.02 * lower
    assert metal.sample(1).hardening(*at) == pytest.approx(truth(*at), rel=0.01)
    deck = feml_zoo.export(metal, "abaqus", lab.folder / "a").read_text()
    numbers = deck.split("HARDENING=JOHNSON COOK\n")[1].split("\n")[0].split(",")
    assert float(numbers[4]) == pytest.approx(1493, rel=0.03) and "*RATE DEPENDENT" in deck
    assert feml_zoo.verify(lab.folder / "out")


def test_the_shape_in_strain_changes_with_the_temperature_and_reaches_every_back_end(lab):
    import abaqus
    import firedrake as fd

    def truth(p, T, rate):
        return 2000 * np.exp(-T / 500) * rate**0.05 * (1 + (900 - T) / 500 * np.tanh(6 * p) * 0.4)

    hot_records(lab, truth, (400, 550, 700, 850, 1000, 1150), (0.1, 1))
    lab.train(HOT.format("learn") + 'trends = { strain = "free" }', BY_NAME)
    metal, p = feml_zoo.load(lab.folder / "out"), np.array([0.03, 0.35])
    law = metal.hardening
    for T in (480.0, 1080.0):  # it hardens by 30 % at the first, and softens at the second
        assert law(p, T, 0.3) == pytest.approx(truth(p, T, 0.3), rel=0.02)
    assert feml_zoo.verify(lab.folder / "out") and "Zerilli" in law.card
    assert law.sample(0)(0.2, 700, 0.3) == pytest.approx(law(0.2, 700, 0.3), rel=0.03)
    in_ufl = law(fd.Constant(0.2), fd.Constant(700.0), fd.Constant(0.3))
    assert fd.assemble(in_ufl * fd.dx(fd.UnitIntervalMesh(1))) == pytest.approx(law(0.2, 700, 0.3))
    in_pascals = metal.in_units("SI").hardening
    assert in_pascals.derivative(0.2, 700, 0.3, by="T") == pytest.approx(
        1e6 * (law(0.2, 700.01, 0.3) - law(0.2, 699.99, 0.3)) / 0.02, rel=1e-5
    )
    for target in ("umat", "calculix", "abaqus"):
        with pytest.warns(feml_zoo.ZooWarning) if target == "calculix" else np.errstate():
            feml_zoo.export(metal, target, lab.folder / target)
    assert abaqus.compiled(law, "uhard", lab.folder)


def test_a_correction_is_held_to_its_trends(lab):
    def bump(p, T, rate):
        return (300 + 200 * p) * (1 - T / 3000 + 0.1 * np.exp(-(((T - 600) / 100) ** 2)))

    hot_records(lab, bump, (300, 450, 600, 750, 900), (1,))
    law = lab.train(HOT.format("learn"), BY_NAME).hardening
    assert np.diff(np.log(law(0.2, np.linspace(300, 900, 61)))).max() < 2e-4
    assert bump(0.2, 600, 1) > 1.03 * bump(0.2, 450, 1)


def test_what_is_left_out_follows_from_the_records(lab):
    def folds(*parts):
        found = folds_of(read_whole(lab.recipe(*parts)))
        return found.kind, [fold.label for fold in found.each]

    hot_records(lab, lambda p, T, rate: 300 + 100 * p, (300, 400, 500, 600), (1, 10, 100))
    hot = HOT.format("learn"), BY_NAME
    assert folds(*hot) == ("temperature", ["400 K", "500 K"])
    assert folds(*hot, '[comparison]\nleave_out = "rate"') == ("rate", ["10 /s"])
    assert folds(METAL("learn"), curve("r_300_1*.csv", **PRESSED))[0] == "specimen"
    assert folds(METAL("learn"), curve("r_300_1.csv", **PRESSED))[0] == "end"
    named = curve("r_300_1*.csv", validation="r_300_10.csv", **PRESSED)
    assert folds(METAL("learn"), named) == ("validation", ["r_300_10.csv"])
    with pytest.raises(feml_zoo.InputError, match="'300 K' is no temperature"):
        folds(*hot, '[comparison]\nonly = ["300 K"]')


def test_the_error_is_that_of_a_record_which_was_not_seen(lab, cli):
    """Each specimen is predicted by the other, which is 4 % away."""
    for name, level in (("a", 0.98), ("b", 1.02)):
        flow_record(lab, f"{name}.csv", voce, level=level)
    recipe = lab.recipe(METAL("learn"), curve("*.csv", **PRESSED), "[comparison]")
    recipe.write_text(recipe.read_text() + '\nrivals = ["hollomon", "voce"]')
    status, output, _ = cli("train", recipe, "--out", lab.folder / "out")
    metal = feml_zoo.load(lab.folder / "out")
    assert status == 0 and "The best rival: Voce" in output and TITLE in metal.card
    assert metal.metrics["training_rmse_over_peak"] == pytest.approx(0.016, abs=0.004)
    for key in ("left_out_error", "textbook_left_out_error"):
        assert metal.metrics[key] == pytest.approx(0.033, abs=0.005)
    assert cli("train", recipe, "--out", lab.folder / "plain", "--no-compare")[0] == 0
    assert "left_out_error" not in feml_zoo.load(lab.folder / "plain").metrics


def test_best_ships_the_law_that_predicts_and_a_loss_to_a_rival_is_in_the_verdict(lab):
    tables = rubber_records(lab, lambda a, b: (0.2, 0.03))
    rivals = '[comparison]\nrivals = ["neo_hooke", "mooney_rivlin"]'
    best = lab.train(RUBBER("mean_stretch_term", "best"), tables, rivals, compare=True)
    assert best.metrics["mean_stretch_term_C01"] == pytest.approx(0.03, rel=0.02)
    assert best.metrics["left_out_error"] < 0.005 and "The model is Mooney" in best.card
    with pytest.raises(feml_zoo.InputError, match="needs the comparison"):
        lab.train(RUBBER("mean_stretch_term", "best"), tables)
    with pytest.warns(feml_zoo.ZooWarning):
        poor = lab.train(RUBBER("mean_stretch_term", "yeoh"), tables, rivals, compare=True)
    assert poor.verdict.status != "good" and "better: Mooney" in str(poor.verdict)


def test_the_error_of_a_choice_does_not_come_from_the_folds_that_made_it():
    errors = {OURS: np.array([0.01, 0.09]), "voce": np.array([0.08, 0.03])}
    outcome = Outcome(Folds("mode", [Fold("a", None), Fold("b", None)]), "", errors, True)
    assert outcome.chosen == OURS and outcome.stated.tolist() == [0.08, 0.09]


def test_a_missed_validation_record_or_mode_is_not_averaged_away(lab):
    stress = STRETCH - STRETCH**-2
    for name, factor in (("a", 1), ("b", 2)):
        lab.file(f"{name}.csv", "l (1),s (MPa)", STRETCH, factor * stress)
    material = RUBBER("mean_stretch_term", "learn")
    with pytest.warns(feml_zoo.ZooWarning, match="validation record b.csv is missed"):
        lab.train(material, curve(validation="b.csv", stretch="l", stress="s"))
    assert not feml_zoo.verify(lab.folder / "out")
    tables = curve(stretch="l", stress="s") * 12
    lab.file("b.csv", "l (1),s (MPa)", STRETCH[::4], 0.7 * stress[::4])
    with pytest.warns(feml_zoo.ZooWarning, match="The test in planar is missed"):
        rubber = lab.train(material, tables, curve("b.csv", mode="planar", stretch="l", stress="s"))
    assert rubber.verdict.status != "good"


def test_score_tries_a_frozen_model_in_the_recipes_units(lab, cli):
    steel, strain = feml_zoo.load("s355_elastoplastic"), np.linspace(0, 0.1, 60)
    stress = steel.homogeneous("uniaxial", strain).nominal_stress
    lab.file("a.csv", "e (1),s (Pa)", strain, 1.05e6 * stress)
    recipe = lab.recipe('units = "SI"', curve(strain="e", stress="s"))
    expected = 0.05 / 1.05 * np.sqrt(np.mean(stress[1:] ** 2)) / stress.max()
    assert feml_zoo.score(steel, recipe).error == pytest.approx(expected, rel=0.03)
    status, output, _ = cli("score", "s355_elastoplastic", recipe)
    assert status == 0 and "a.csv" in output and recipe.with_suffix(".score.png").exists()
    with pytest.raises(feml_zoo.InputError, match="need a whole material"):
        feml_zoo.score("kaowool_conductivity", recipe)
