import re

import firedrake as fd
import numpy as np
import pytest
from make_tensile_test import true_hardening
from samples import ROOT

import feml_zoo
from feml_zoo.data.curves import clean_curve
from feml_zoo.meshes.specimens import write_specimen
from feml_zoo.recipes.running import Recipe

STARTERS = ROOT / "feml_zoo/recipes/starters"
X = np.append(np.linspace(0, 0.04, 20), np.linspace(0.05, 2, 30))
FORCE = np.minimum(226 * X, 9 + X)


def test_tutorial(run, tmp_path):
    """Its commands, exactly as the page gives them."""
    page = (ROOT / "docs/tutorial.md").read_text()
    commands = [
        line for block in re.findall(r"```sh\n(.*?)```", page, re.S) for line in block.splitlines()
    ]
    assert len(commands) >= 6
    for command in commands:
        words = command.removeprefix("./run ").replace("examples/", f"{ROOT}/examples/").split()
        run(*(["-m", "feml_zoo"] if words[0] == "feml-zoo" else []), *words[1:])
    law, p = feml_zoo.load(tmp_path / "my_steel").hardening, np.linspace(0.002, 0.5, 100)
    assert law(p) == pytest.approx(true_hardening(p), rel=0.02)
    assert "**Synthetic data.**" in (tmp_path / "my_steel/README.md").read_text()
    assert all(
        (tmp_path / name).exists()
        for name in ("recipe.check.png", "my_steel/fit.png", "my_steel.inp")
    )


@pytest.fixture
def recipe(tmp_path):
    rows = "".join(f"{x},{force}\n" for x, force in zip(X, FORCE))
    (tmp_path / "test.csv").write_text(f"Extension (mm),Force (kN)\n{rows}")

    def write(old="", new="", encoding="utf-8"):
        text = (STARTERS / "tension.toml").read_text()
        assert old in text
        (tmp_path / "recipe.toml").write_text(text.replace(old, new, 1), encoding, newline="\r\n")
        return tmp_path / "recipe.toml"

    return write


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("poisson =", "poison =", "unknown key 'poison'. Did you mean 'poisson'"),
        ("[material]", "[materials]", "Did you mean 'material'"),
        ('"200 GPa"', '"200 MPa"', r"times stiffer .* Check the units"),
        ('"200 GPa"', '"200000 GPa"', "times softer"),
        ('"200 GPa"', '"200 mm"', "modulus: 'mm' is the wrong kind of unit"),
        ('"200 GPa"', "200000", "number and its unit"),
        ('"200 GPa"', "“200 GPa”", "straight quotes"),
        ('"6 mm"', '"6,5 mm"', "decimal point"),
        ('"6 mm"', '"6 m"', "Check their units"),
        ('force = "Force"', 'force = "Forse"', "Did you mean 'Force'"),
        ('force = "Force"', 'force = "Force"\nforce_unit = "N"', "file gives 'Force' in kN"),
        ('"test.csv"', '"data\\test.csv"', "single quotes"),
        ('"test.csv"', '"other.csv"', "no file"),
        ("sign = 1", "sign = -1", "Set sign = 1"),
        ("poisson = 0.3", "poisson = 0.6", "Poisson"),
        ('hardening = "learn"', 'hardening = "300 MPa"', "learns nothing"),
        ('hardening = "learn"', 'hardening = "ti64_hardening"', "Green-Lagrange"),
        ('"my_steel"', '"my steel"', "cannot name"),
    ],
)
def test_mistakes_are_named_before_training(recipe, cli, tmp_path, old, new, words):
    status, _, errors = cli("train", recipe(old, new), "--out", tmp_path / "out")
    assert status == 1 and re.search(words, errors) and errors.count("\n") == 1, errors
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_recipes_as_windows_saves_them(recipe, encoding):
    read = Recipe.read(recipe('credit = ""', 'credit = "Prüflabor Köln"', encoding))
    assert read.words["data"].credit == "Prüflabor Köln"


def test_corrections_recover_the_clean_curve():
    x = -(np.concatenate([[-0.3, -0.2, -0.1], X + 0.01 * FORCE, [2.2, 2.3]]) + 5)
    force = -np.concatenate([[0, 0, 0], FORCE, [4, 0]])
    curve = clean_curve(x, force, sign=-1, slack=True, compliance=0.01, cut_below=0.9)
    kept = len(curve.force)
    assert kept > 45 and np.array([curve.displacement, curve.force]) == pytest.approx(
        np.array([X, FORCE])[:, -kept:]
    )
    for options, words in (
        ({}, "sign = -1"),
        ({"sign": -1}, "zero ="),
        ({"sign": -1, "slack": True}, "cut_below"),
    ):
        with pytest.raises(feml_zoo.InputError, match=words):
            clean_curve(x, force, **options)
    with pytest.raises(feml_zoo.InputError, match="unloads and loads again"):
        clean_curve(np.r_[X[:30], X[29] - 0.04, X[30:]], np.r_[FORCE[:30], 1, FORCE[30:]])


@pytest.mark.filterwarnings("ignore:A finer discretisation")
def test_displacement_fields_on_the_users_own_mesh(tmp_path):
    write_specimen("holed_plate", tmp_path / "specimen.msh", cell=2.5)
    mesh, tags = feml_zoo.read_mesh(tmp_path / "specimen.msh")
    points = np.array([(x, y) for x in (-8, -5, 5, 8) for y in (-15, -4, 0, 4, 15)])
    loads = np.linspace(2, 11, 7)
    test = feml_zoo.MechanicalTest(
        feml_zoo.Elastoplastic(70e3, 0.33, lambda p: 250 + 3000 * p),
        mesh,
        1e3 * loads,
        fixed=[(tags["bottom"], None)],
        traction=lambda x, v: v[1] / (20 * 2) * fd.ds(tags["top"], degree=4),
        kinematics="plane_stress",
    )
    fields = (test.run().fields @ feml_zoo.Probes(test.problem.space, points).matrix.T).reshape(
        7, -1, 2
    )
    fields += np.random.default_rng(0).normal(0, 2e-4, fields.shape)
    rows = [
        ",".join(map(str, (load, *at, *u)))
        for load, field in zip(loads, fields)
        for at, u in zip(points, field)
    ]
    (tmp_path / "dic.csv").write_text(
        "\n".join(["Force (kN),x (mm),y (mm),u (mm),v (mm)", *rows[3:]])
    )
    text = (STARTERS / "field.toml").read_text()
    (tmp_path / "recipe.toml").write_text(text.replace('["bottom"]', '["botom"]'))
    with pytest.raises(feml_zoo.InputError, match="boundary 'botom'. Did you mean 'bottom'"):
        Recipe.read(tmp_path / "recipe.toml")
    (tmp_path / "recipe.toml").write_text(text)
    law, p = (
        feml_zoo.train_recipe(
            tmp_path / "recipe.toml", tmp_path / "out", progress=False, compare=False
        ).hardening,
        np.linspace(0, 0.05, 9),
    )
    assert law(p) == pytest.approx(250 + 3000 * p, rel=0.02)


@pytest.mark.filterwarnings("ignore:A finer discretisation")
def test_temperatures_at_sensors(tmp_path):
    """The data are the series solution for a slab whose face is heated at a steady rate."""
    t, depth, diffusivity = np.arange(0, 301.0, 3), np.array([0.003, 0.008]), 2.5 / (2700 * 800)
    modes = (2 * np.arange(200) + 1) * np.pi / 0.04
    lag = (1 - np.exp(-diffusivity * modes**2 * t[:, None])) / (diffusivity * modes**3) * 2 / 0.02
    sensors = 20 + t[:, None] - lag @ np.sin(modes[:, None] * depth)
    rows = [f"{time};{20 + time};{a:.2f};{b:.2f}" for time, (a, b) in zip(t, sensors)]
    (tmp_path / "temperatures.csv").write_text(
        "\n".join(["Time;Heater;TC1;TC2", "s;°C;°C;°C", *rows])
    )
    (tmp_path / "recipe.toml").write_text((STARTERS / "heat.toml").read_text())
    law = feml_zoo.train_recipe(
        tmp_path / "recipe.toml", tmp_path / "out", progress=False, compare=False
    )
    assert law(np.linspace(330, 540, 8)) == pytest.approx(2.5, rel=0.03)


def test_shipped_304l_gives_the_misfit_on_its_card(measurements):
    material = feml_zoo.load("ss304l_elastoplastic")
    recipe = Recipe.read(ROOT / "training/steel/ss304l.toml", measurements)
    (test,), (law,) = recipe.plan.tests, recipe.plan.learned.values()
    curve, run = test.observed[0], test.run({law: material.hardening.curve})
    model = curve.model_curve(run.loads, run.readings[0])
    bars = [s.curve for s in recipe.reading.groups[0].training]
    shares = [
        np.mean((np.interp(c.displacement / 2, *model) - c.force) ** 2) / c.force.max() ** 2
        for c in bars
    ]
    assert np.mean(shares) ** 0.5 == pytest.approx(
        material.metrics["training_rmse_over_peak"], rel=0.02
    )
    assert run.forces[-1] < 0.9 * run.forces.max(), "the bar must neck"
