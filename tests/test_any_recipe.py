"""Recipes for any material and any kind of test, on made-up files with known laws."""

import shutil
import warnings

import numpy as np
import pytest
import scipy.io
from laboratory import curve
from samples import ROOT

import feml_zoo
from feml_zoo import units
from feml_zoo.cli.commands import starters
from feml_zoo.recipes.reading import read_whole
from feml_zoo.recipes.running import Recipe

NOISE = np.random.default_rng(0).normal(size=1000)
P = np.append(np.linspace(0, 0.01, 12), np.linspace(0.014, 0.1, 20))
TRUE = np.append(np.linspace(0, 250, 7)[:-1], 250 + 150 * (1 - np.exp(-15 * P)))
LOGARITHMIC = np.append([0.0] * 6, P) + TRUE / 70e3
STRETCH = np.exp(LOGARITHMIC)
METAL = '[material]\nmodulus = "70 GPa"\npoisson = 0.3\nhardening = "learn"\n'
RUBBER = (
    '[material]\nmodel = "hyperelastic"\nbulk_modulus = "400 MPa"\nmean_stretch_term = "learn"\n'
)
CREEP = '[material]\nmodel = "own_materials:Creep"\nmodulus = "150 GPa"\npoisson = 0.3\n'


def noisy(values, share=0.002):
    return values * (1 + share * NOISE[: len(values)])


def norton(stress, kelvin=873.15):
    return 1e-7 * (stress / 100) ** 4.5 * np.exp(20e3 / 873.15 - 20e3 / kelvin)


def write_creep(
    lab, stresses=(80, 100, 130, 160), kelvin=873.15, name="creep_{}MPa.csv", elastic=1
):
    for stress in stresses:
        t = np.linspace(0, 0.01 / norton(stress, kelvin), 40)
        strain = noisy(elastic * stress / 150e3 + norton(stress, kelvin) * t)
        lab.file(name.format(stress), "Time (h),Strain (%)", t / 3600, 100 * strain)


def foam(strain):
    return 0.07 * np.tanh(10 * strain) + 0.1 * strain + 0.8 * strain**4


def test_the_manuals_creep_from_its_file_to_a_umat_with_no_further_python(lab, run, tmp_path):
    def command(*words, status=0):
        done = run("-m", "feml_zoo", *words, status=status)
        return done.stdout + done.stderr

    command("new", "creep.toml", "--kind", "own")
    code = (tmp_path / "my_materials.py").read_text()
    assert code[code.index("class Creep") :] in (ROOT / "docs/materials.md").read_text()
    (tmp_path / "my_materials.py").write_text(code + "open('imported', 'w').close()\n")
    write_creep(lab)
    assert "--allow-code" in command("train", "creep.toml", "--out", "out", status=1)
    assert not (tmp_path / "imported").exists()
    printed = command("train", "creep.toml", "--out", "out", "--allow-code")
    assert "Verdict: doubtful" in printed and 'Try "power"' in printed  # which made the data
    assert "first import the class Creep" in (tmp_path / "out/README.md").read_text()
    stresses = np.array([80, 90, 115, 145, 160])
    assert feml_zoo.load(tmp_path / "out/creep_rate").quiet()(stresses) == pytest.approx(
        norton(stresses), rel=0.03
    )

    # The folder holds the recipe, and here the module too. Neither is ever imported.
    (tmp_path / "imported").unlink()
    shutil.copy(tmp_path / "my_materials.py", tmp_path / "out")
    export = ("export", "out", "--to", "umat", "--out", "creep.f")
    assert "--code" in command(*export, status=1) and not (tmp_path / "imported").exists()
    command(*export, "--code", "my_materials.py")
    assert "SUBROUTINE UMAT" in (tmp_path / "creep.f").read_text()
    assert "failed" not in command("verify", "out", "--code", "my_materials.py")


def test_the_manuals_drucker_prager_from_tension_and_compression(lab, cli, tmp_path):
    def cohesion(p):
        return 0.05 + 0.04 * (1 - np.exp(-60 * p))

    p = np.linspace(0, 0.05, 40)
    for name, sign in (("pulled.csv", 1), ("pressed.csv", -1)):
        lever = 1 + sign * 0.6 / 3
        stress = np.append(np.linspace(0, 0.05, 8)[:-1], cohesion(p)) / lever
        lab.file(name, "e (1),s (MPa)", stress / 100 + lever * np.append([0] * 7, p), noisy(stress))
    shutil.copy(ROOT / "examples/own_materials.py", tmp_path / "soils.py")
    recipe = lab.recipe(
        '[material]\nmodel = "soils:DruckerPrager"\nmodulus = "learn"\npoisson = 0.25',
        'friction = "learn"\ncohesion = "learn"\ntrends = { strain = "rising" }',
        curve("pulled.csv", strain="e", stress="s"),
        curve("pressed.csv", strain="e", stress="s", mode="compression"),
        '[comparison]\nleave_out = "end"',  # one mode alone cannot show the friction
    )
    status, output, errors = cli("train", recipe, "--out", tmp_path / "out", "--allow-code")
    assert status == 0 and "Verdict: good" in output, output + errors
    soil = feml_zoo.load(tmp_path / "out")
    assert (soil.modulus, soil.friction) == pytest.approx((100, 0.6), rel=0.01)
    assert soil.cohesion(p[:-2]) == pytest.approx(cohesion(p[:-2]), rel=0.01)
    assert "friction" in soil.card and soil.name == "mine_druckerprager"
    assert cli("export", tmp_path / "out", "--to", "umat", "--out", tmp_path / "soil.f")[0] == 0


def test_creep_over_stress_and_temperature_from_records_without_the_elastic_strain(lab):
    for kelvin in (830, 870, 910):
        write_creep(lab, (80, 110, 150), kelvin, f"c_{kelvin}_{{}}.csv", elastic=0)
    records = curve(
        "c_*.csv",
        control="stress",
        time="Time",
        strain="Strain",
        stress_unit="MPa",
        temperature_unit="K",
    )
    names = r"from_name = 'c_(?P<temperature>\d+)_(?P<stress>\d+)'"
    metal = lab.train(CREEP + 'creep_rate = "learn"', records + names, allow_code=True)
    assert metal.creep_rate(130, 850) == pytest.approx(norton(130, 850), rel=0.05)
    assert "elastic strain added" in metal.card
    with pytest.raises(feml_zoo.InputError, match="power is not a law of what these tests vary"):
        lab.train(CREEP + 'creep_rate = "power"', records + names, allow_code=True)


def test_a_relaxation_record_with_a_ramp_of_one_row(lab):
    t = np.append([0, 1e-3], np.geomspace(1, 1e5, 400))
    stress = 100 * (2.0**-3.5 + 3.5 * 150e3 * 1e-9 * t) ** (-1 / 3.5)
    lab.file(
        "a.csv", "t (s),e (1),s (MPa)", t, 200 / 150e3 * np.sign(t), noisy(stress) * np.sign(t)
    )
    record = curve(keep="history", time="t", strain="e", stress="s", temperature="600 °C")
    metal = lab.train(CREEP + 'creep_rate = "power"', record, allow_code=True)
    assert metal.metrics["creep_rate_n"] == pytest.approx(4.5, rel=0.02)
    assert metal.creep_rate(100) == pytest.approx(1e-7, rel=0.05)


def test_a_list_of_slots_is_learned_and_its_terms_start_apart(lab):
    t = np.append(0, np.geomspace(1e-3, 1e3, 120))
    lab.file(
        "a.csv",
        "t (s),g (1),s (MPa)",
        t,
        0.01 + 0 * t,
        noisy(0.01 * (1 + 3 * np.exp(-t / 0.2) + 2 * np.exp(-t / 30))),
    )
    polymer = lab.train(
        '[material]\nmodel = "test_parts:Prony"\nmodulus = "2.5 MPa"\npoisson = 0.25',
        'shear_moduli = "learn"\ntimes = "learn"\nguess = { shear_moduli = "1 MPa" }',
        "[training]\niterations = 200",
        curve(keep="history", mode="simple_shear", time="t", strain="g", stress="s"),
        allow_code=True,
    )
    assert polymer.metrics["training_rmse_over_peak"] < 0.003
    assert sum(polymer.shear_moduli) == pytest.approx(5, rel=0.01)


def test_a_textbook_law_stands_in_a_slot_with_its_constants_and_its_band(lab, tmp_path):
    lab.file("a.csv", "e (1),s (MPa)", STRETCH - 1, noisy(TRUE / STRETCH))
    metal = lab.train(METAL.replace("learn", "voce"), curve(strain="e", stress="s"))
    constants = [metal.metrics[f"hardening_{name}"] for name in ("y0", "Q", "b")]
    assert constants == pytest.approx([250, 150, 15], rel=0.03) and "Voce" in metal.hardening.card
    law = feml_zoo.load(tmp_path / "out", units="SI", outside="ignore").hardening
    assert law(1.0) == pytest.approx(400e6, rel=0.02) and law.envelope[1] < 0.11
    assert law.band(0.05)[0] < law.sample(0)(0.05) < law.band(0.05)[1]
    assert feml_zoo.verify(tmp_path / "out") and feml_zoo.export(metal, "calculix", tmp_path / "a")
    with pytest.raises(feml_zoo.InputError, match="'line'.* 'swift'"):
        read_whole(lab.recipe(METAL.replace("learn", "line"), curve(strain="e", stress="s")))


@pytest.mark.parametrize(
    ("name", "law"),
    [
        ("swift", lambda p: 600 * (0.01 + p) ** 0.2),
        ("ludwik", lambda p: 240 + 500 * p**0.55),
        ("hockett_sherby", lambda p: 240 + 200 * (1 - np.exp(-7 * p**0.7))),
    ],
)
def test_each_hardening_law_finds_its_own_curve(lab, name, law):
    true = np.append(np.linspace(0, law(0), 7)[:-1], law(P))
    lab.file("a.csv", "e (1),s (MPa)", np.append([0] * 6, P) + true / 70e3, noisy(true, 5e-4))
    metal = lab.train(METAL.replace("learn", name), curve(true_strain="e", true_stress="s"))
    assert metal.hardening.quiet()(np.array([0.005, 0.05, 0.3])) == pytest.approx(
        law(np.array([0.005, 0.05, 0.3])), rel=0.015
    )
    assert feml_zoo.verify(lab.folder / "out")


def test_unequal_biaxial_records_and_a_shear_under_compression(lab):
    first, second = np.full(20, 2.0), np.linspace(0.75, 2, 20)
    third, shear = 1 / (first * second), np.linspace(0, 0.8, 20)
    stresses = [noisy(0.4 * (x - third**2 / x)) for x in (first, second)]
    lab.file("a.csv", "l1 (1),l2 (1),s1 (MPa),s2 (MPa)", first, second, *stresses)
    lab.file("b.csv", "g (1),s (MPa)", shear, noisy(0.4 * 0.8 * shear))
    rubber = lab.train(
        RUBBER,
        curve(mode="biaxial", stretch=["l1", "l2"], stress=["s1", "s2"]),
        curve("b.csv", mode="simple_shear", prestretch=0.8, strain="g", stress="s"),
    )
    with pytest.warns(feml_zoo.EnvelopeWarning, match="outside the tested modes"):
        pulled = rubber.homogeneous("uniaxial", [1.0])
    assert pulled.nominal_stress == pytest.approx([0.4 * 1.75], rel=0.01)
    assert "second direction" in rubber.card and rubber.metrics["training_rmse_over_peak"] < 0.005


def test_a_confined_test_gives_poissons_ratio_however_its_signs_are_written(lab):
    e, elastic = np.linspace(0, 0.01, 20), '[material]\nmodulus = "1 GPa"\npoisson = "learn"\n'
    lab.file("a.csv", "e (1),s (MPa),f (1),t (MPa)", e, noisy(1200 * e), -e, noisy(-1200 * e))
    for keys in (
        {"mode": "confined_compression", "strain": "e", "true_stress": "s"},
        {"mode": "confined_compression", "strain": "f", "stress": "t"},
        {"mode": "confined", "strain": "f", "stress": "t"},
    ):
        assert read_whole(lab.recipe(elastic, curve(**keys))).groups[0].sign == -1
        assert lab.train(elastic, curve(**keys)).poisson == pytest.approx(0.25, rel=0.01)
    with pytest.warns(feml_zoo.ZooWarning, match="read as confined tension"):
        read_whole(lab.recipe(elastic, curve(mode="confined", strain="e", stress="s")))


@pytest.mark.parametrize(("end", "keys"), [(1, {"mode": "compression"}), (1, {}), (2, {})])
def test_stretches_below_one_are_read_as_they_are_written(lab, end, keys):
    stretch = np.linspace(1, 0.6, 21) if end == 1 else np.linspace(0.6, end, 36)
    lab.file("a.csv", "l (1),s (MPa)", stretch, noisy(0.4 * (stretch - stretch**-2)))
    rubber = lab.train(RUBBER, curve(stretch="l", stress="s", **keys)).quiet()
    found = rubber.homogeneous("uniaxial", stretch[[0, -1]] - 1).nominal_stress
    assert found == pytest.approx(0.4 * (stretch - stretch**-2)[[0, -1]], rel=0.01, abs=1e-6)


def test_sizes_and_a_compliance_at_a_point(lab):
    force = TRUE / STRETCH * 20
    lab.file("a.csv", "x (mm),F (N)", 30 * (STRETCH - 1) + 2e-5 * force, force)
    for sizes in (
        {"parallel_length": "30 mm", "area": "20 mm^2"},
        {"height": "3 cm", "width": "4 mm", "depth": "5 mm"},
    ):
        recipe = lab.recipe(
            METAL, curve(displacement="x", force="F", compliance="0.02 mm/kN", **sizes)
        )
        read = read_whole(recipe).groups[0].specimens[0].curve
        assert read.displacement == pytest.approx(STRETCH - 1) and read.force == pytest.approx(
            force / 20
        )


def test_the_stroke_of_a_raw_hot_record_is_proposed_and_a_window_keeps_it(lab):
    """It warms and lengthens, idles, is pressed by 0.5 mm, and cools."""
    stroke = np.linspace(0, 0.5, 41)
    x = np.concatenate(
        [np.linspace(0, -0.3, 100), np.full(50, -0.3), stroke - 0.3, np.linspace(0.19, 0.4, 80)]
    )
    force = np.concatenate([np.zeros(150), np.minimum(50 * stroke, 2 + stroke), np.zeros(80)])
    lab.file("a.csv", "t (s),x (mm),F (kN)", np.arange(len(x)), x, force)
    keys = {
        "displacement": "x",
        "force": "F",
        "time": "t",
        "mode": "compression",
        "height": "10 mm",
        "area": "10 mm^2",
    }
    with pytest.raises(feml_zoo.InputError, match=r'rows = \[150, 190\], zero = "both"'):
        read_whole(lab.recipe(METAL, curve(keep="first loading", **keys)))
    for window in ({"rows": [150, 190]}, {"during": ["2.5 min", "190 s"]}):
        (record,) = (
            read_whole(lab.recipe(METAL, curve(zero="both", **window, **keys))).groups[0].specimens
        )
        assert record.curve.displacement == pytest.approx(stroke / 10)
        assert record.columns["time"].tolist() == list(range(41))
    for window, words in (
        ({"rows": [150, 900]}, "from 0 to 270"),
        ({"during": ["1 h", "2 h"]}, "0 to 270 s"),
    ):
        with pytest.raises(feml_zoo.InputError, match=words):
            read_whole(lab.recipe(METAL, curve(**window, **keys)))


def test_a_cut_beside_true_strain_is_a_true_strain_and_a_short_bar_says_so(lab):
    strain = np.linspace(0, 1, 201)
    lab.file("a.csv", "e (1),s (MPa)", strain, np.minimum(70e3 * strain, 250 + 100 * strain))
    recipe = lab.recipe(
        METAL, curve(true_strain="e", true_stress="s", mode="compression", up_to=0.6)
    )
    kept = read_whole(recipe).groups[0].specimens[0].curve.displacement
    assert -np.log1p(-kept[-1]) == pytest.approx(0.6, abs=0.006)
    lab.file("a.csv", "x (mm),F (N)", 50 * (STRETCH - 1), 28 * TRUE / STRETCH)
    bar = '[specimen]\nshape = "round_bar"\ndiameter = "6 mm"\nparallel_length = "45 mm"\n'
    bar += 'length = "58 mm"\ncells = 1\n'
    with pytest.warns(feml_zoo.ZooWarning, match=r"need a length of 63\.\d+ mm"):
        recipe = Recipe.read(lab.recipe(bar, METAL, curve(displacement="x", force="F")))
    simulated = 2 * recipe.plan.tests[0].points.mesh.coordinates.dat.data_ro[:, 1].max()
    assert (
        f"{simulated:.4g} mm, which is simulated in place of 58 mm" in recipe.check().section.text
    )


def test_the_advice_on_a_span_names_a_key_that_works(lab):
    lab.file("a.csv", "e (1),s (MPa)", STRETCH - 1, noisy(TRUE / STRETCH))
    record = curve(strain="e", stress="s")
    with pytest.warns(
        feml_zoo.ZooWarning, match=r"spans = \{ hardening = \{ strain = \[low, high\]"
    ):
        lab.train(METAL + "spans = { strain = [0, 0.08] }", record)
    assert (
        lab.train(METAL + "spans = { hardening = { strain = [0, 0.11] } }", record).verdict.status
        == "good"
    )


@pytest.mark.parametrize(
    ("material", "keys", "words"),
    [
        (METAL + 'guess = { hardning = "1 MPa" }', {}, "Did you mean 'hardening'"),
        (METAL + 'guess = { hardening = "-1 MPa" }', {}, "above 0"),
        (METAL + 'trends = { strain = "up" }', {}, "cannot be 'up'"),
        (METAL + "spans = { strain = [1, 0] }", {}, r"must be \[low, high\]"),
        (METAL + 'model = "nowhere:Thing"', {}, "no installed module nowhere"),
        (METAL + 'model = "own_materials:Crep"', {}, "Did you mean 'Creep'"),
        (METAL + 'model = "../x:Thing"', {}, "my_module:MyMaterial"),
        (METAL, {"mode": "biaxial"}, "takes two columns"),
        (METAL, {"prestretch": 0.9}, "simple_shear"),
        (METAL, {"during": ["0 s", "1 s"]}, "needs a time column"),
        (
            METAL + '[specimen]\nshape = "cylinder"\ndiameter = "1 mm"\nheight = "1 mm"',
            {"control": "stress"},
            "at a point",
        ),
    ],
)
def test_mistakes_are_named(lab, material, keys, words):
    lab.file("a.csv", "e (1),s (MPa)", STRETCH - 1, TRUE / STRETCH)
    with pytest.raises(feml_zoo.InputError, match=words):
        read_whole(lab.recipe(material, curve(strain="e", stress="s", **keys)), allow_code=True)


def test_a_foam_with_all_five_terms_starts_from_a_guess_that_can_be_simulated(lab):
    strain = np.linspace(0, 0.6, 61)
    lab.file("a.csv", "e (1),s (MPa)", strain, foam(strain))
    starter = (ROOT / "feml_zoo/recipes/starters/foam.toml").read_text()
    material = starter[starter.index("[material]") : starter.index("[[curve]]")]
    recipe = lab.recipe(material, curve(strain="e", stress="s", mode="compression"))
    assert np.isfinite(Recipe.read(recipe).check().metrics["training_rmse_over_peak"])


def write_for_starter(kind, lab):
    nominal, stretch = noisy(TRUE / STRETCH), np.linspace(1, 2.5, 25)
    if kind == "hot":
        for celsius, rate in ((800, 0.1), (1000, 0.1), (800, 10), (1000, 10)):
            flow = (2 - celsius / 700) * rate**0.1 * TRUE
            strain = np.append([0.0] * 6, P) + flow / (201.7e3 - 84.75 * celsius)
            columns = -15 * np.expm1(-strain), noisy(78.54 * flow * np.exp(strain))
            lab.file(f"hot_{celsius}C_{rate}.csv", "Stroke (mm),Force (N)", *columns)
    elif kind == "cyclic":
        strain = 0.01 * np.sin(np.linspace(0, 8, 120))
        stress = (
            feml_zoo.FiniteStrainCyclic(2e5, 0.3, 250.0, 2e4, 150.0)
            .homogeneous("uniaxial", strain)
            .nominal_stress
        )
        lab.file("cycles.csv", "Strain (1),Stress (MPa)", strain, noisy(stress))
    elif kind == "sheet":
        lab.file("along.csv", "Strain (1),Stress (MPa)", STRETCH - 1, nominal)
        across = np.exp(np.append([0.0] * 6, P) / 1.1 + 1.1 * TRUE / 70e3)
        lab.file("across.csv", "Strain (1),Stress (MPa)", across - 1, noisy(1.1 * TRUE / across))
    elif kind == "rubber":
        for mode, power in (("uniaxial", -2), ("equibiaxial", -5)):
            lab.file(
                f"{mode}.csv",
                "Stretch (1),Stress (MPa)",
                stretch,
                noisy(0.4 * (stretch - stretch**power)),
            )
    else:
        strain = np.linspace(0, 0.6, 40)
        pressed = feml_zoo.load("poron_foam@1.0.0").homogeneous("uniaxial", -strain)
        lab.file(
            "compression.csv",
            "Strain (1),Stress (MPa),Lateral (1)",
            strain,
            noisy(-pressed.nominal_stress),
            pressed.lateral_strain,
        )


# Those of the tutorial, of fields, of heat and of one's own class have tests of their own.
TRAINED_ELSEWHERE = {"tension", "field", "heat", "own", "dma", "creep", "viscous_rubber", "points"}


@pytest.mark.parametrize("kind", sorted(set(starters()) - TRAINED_ELSEWHERE))
def test_each_starter_trains_on_files_of_its_kind(kind, lab, cli, tmp_path):
    assert cli("new", tmp_path / "mine.toml", "--kind", kind)[0] == 0
    write_for_starter(kind, lab)
    status, output, errors = cli(
        "train", tmp_path / "mine.toml", "--out", tmp_path / "out", "--no-compare"
    )
    assert status == 0, output + errors
    assert feml_zoo.load(tmp_path / "out").metrics["training_rmse_over_peak"] < 0.02


def test_a_finished_fit_is_never_lost(lab, tmp_path, monkeypatch):
    from feml_zoo.recipes.planning import points

    lab.file("a.csv", "e (1),s (MPa)", STRETCH - 1, noisy(TRUE / STRETCH))
    lab.file("b.csv", "e (1),s (MPa)", STRETCH - 1, 50 * TRUE)
    record, impossible = (
        curve(strain="e", stress="s"),
        curve("b.csv", strain="e", stress="s", control="stress"),
    )
    with pytest.warns(feml_zoo.ZooWarning, match="cannot be simulated through b.csv"):
        metal = lab.train(METAL, record, impossible.replace("file", "validation"))
    assert metal.verdict.status == "doubtful" and metal.metrics["training_rmse_over_peak"] < 0.005

    monkeypatch.setattr(points, "mechanical_report", lambda *given: 1 / 0)
    with pytest.warns(feml_zoo.ZooWarning, match="The card lacks the plot"):
        lab.train(METAL, record)
    assert feml_zoo.load(tmp_path / "out").hardening(0.05) == pytest.approx(329.1, rel=0.005)
    assert not (tmp_path / "out.resume").exists()

    monkeypatch.setattr(feml_zoo.Material, "save", lambda *given, **more: open(tmp_path))  # noqa: SIM115
    with pytest.raises(OSError), warnings.catch_warnings(action="ignore"):
        lab.train(METAL, record)
    assert (tmp_path / "out.resume").exists()


@pytest.mark.parametrize(
    ("written", "meant", "factor"),
    [
        ("percent", "1", 0.01),
        ("W/mK", "W/(m K)", 1),
        ("W/m°C", "W/(m K)", 1),
        ("W/m²K", "W/(m^2 K)", 1),
        ("kJ/kgK", "J/(kg K)", 1e3),
        ("W/cmK", "W/(m K)", 100),
        ("ppm/K", "1/K", 1e-6),
        ("ppm/°F", "1/K", 1.8e-6),
        ("Kelvin", "K", 1),
        ("mK", "K", 1e-3),
    ],
)
def test_units_as_handbooks_write_them(written, meant, factor):
    assert units.factor(written, meant) == pytest.approx(factor)


def test_matlab_structs_and_matrices_are_read_and_version_7_3_is_named(tmp_path):
    x = np.arange(6.0)
    stored = {
        "wide": np.array([x, -x]),
        "test": {"force": 2 * x, "raw": np.column_stack([x, 3 * x])},
    }
    scipy.io.savemat(tmp_path / "a.mat", stored | {"plain": x, "note": "text"})
    table = feml_zoo.read_table(tmp_path / "a.mat")
    assert [table[name][1] for name in (0, "test.force", "test.raw(:,2)", "wide(2,:)")] == [
        1,
        2,
        3,
        -1,
    ]
    (tmp_path / "b.mat").write_bytes(b"MATLAB 7.3 MAT-file".ljust(512) + b"\x89HDF\r\n\x1a\n\0")
    with pytest.raises(feml_zoo.InputError, match="version 7.3.*-v7"):
        feml_zoo.read_table(tmp_path / "b.mat")
