"""Recipes on made-up files of the kinds that laboratories write, against the laws behind them."""

import numpy as np
import pytest
from laboratory import curve

import feml_zoo
from feml_zoo.recipes.reading import read_whole

P = np.append(np.linspace(0, 0.01, 12), np.linspace(0.014, 0.1, 20))
FLOW = 250 + 150 * (1 - np.exp(-15 * P))
STRESS = np.append(np.linspace(0, 250, 7)[:-1], FLOW)
STRETCH = np.exp(np.append([0.0] * 6, P) + STRESS / 70e3)
NOMINAL = STRESS / STRETCH
METAL = '[material]\nmodulus = "70 GPa"\npoisson = 0.3\nhardening = "learn"\n'
ELASTIC = '[material]\nmodulus = "learn"\npoisson = 0.3\n'
CYLINDER = '[specimen]\nshape = "cylinder"\ndiameter = "10 mm"\nheight = "12 mm"\n'
BAR = (
    '[specimen]\nshape = "round_bar"\ndiameter = "5 mm"\nparallel_length = "30 mm"\n'
    'cells = 2\ntaper = "0.002 mm"\n'
)
STRIP = """[specimen]
shape = "block"
width = "40 mm"
height = "10 mm"
cells = 2
kinematics = "plane_stress"
thickness = "1 mm"
"""
PULLED = '[loading]\nfixed = ["left:x", "bottom:y"]\npulled = "right:x"\n'
FIELD = '[[field]]\nposition = ["x", "y"]\ndisplacement = ["u", "v"]\n'
POINTS = np.mgrid[0:40:11j, 0:10:5j].reshape(2, -1).T


def frame(lab, name, load, turn=0.0, points=POINTS, deformed=False):
    """Of a steel strip, after the camera has moved."""
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    now = (points * (1 + load / 10 / 2e5 * np.array([1, -0.3]))) @ rotation + [0.03, 0.004]
    lab.file(name, "x (mm),y (mm),u (mm),v (mm)", now if deformed else points, now - points)


def test_stress_against_strain_gives_the_law_and_a_metals_card(lab):
    lab.file("a.csv", "e (1),s (MPa)", STRETCH - 1, NOMINAL)
    metal = lab.train(METAL, curve(strain="e", stress="s"))
    assert metal.hardening(np.array([0.002, 0.01, 0.05])) == pytest.approx(
        [254.4, 270.9, 329.1], rel=0.005
    )
    assert metal.metrics["proof_stress"] == pytest.approx(253, abs=1.5)
    assert NOMINAL.argmax() == len(NOMINAL) - 1  # so the record ends before necking
    assert "tensile_strength" not in metal.metrics and "not reached" in metal.card
    places = [
        metal.card.index(s)
        for s in ("**Verdict: good", "## Tensile properties", "## The law", "## Use")
    ]
    assert places == sorted(places) and "no band of specimens" in metal.card
    with pytest.raises(feml_zoo.InputError, match="no band of specimens"):
        metal.hardening.band(0.01, of="specimen")


def test_the_band_of_specimens_holds_fresh_ones_and_that_of_the_mean_does_not(lab):
    factors = 1 + 0.04 * np.random.default_rng(0).standard_normal(212)
    for i, factor in enumerate(factors[:12]):
        stretch = np.exp(np.append([0.0] * 6, P) + factor * STRESS / 70e3)
        lab.file(f"bar{i}.csv", "e (1),s (MPa)", stretch - 1, factor * STRESS / stretch)
    law = lab.train(METAL, curve("bar*.csv", strain="e", stress="s")).hardening
    fresh = factors[12:] * 329.1
    mean, one = (
        np.mean((a < fresh) & (fresh < b))
        for a, b in (law.band(0.05), law.band(0.05, of="specimen"))
    )
    assert mean < 0.75 and 0.85 < one < 0.995


def test_bars_of_two_sizes_in_one_recipe(lab):
    for size in (5, 8):
        lab.file(
            f"{size}.csv", "e (%),F (kN)", 100 * (STRETCH - 1), NOMINAL * np.pi * size**2 / 4e3
        )
    tables = [
        curve(f"{d}.csv", strain="e", force="F", diameter=f"{d} mm", up_to="2.4 mm") for d in (5, 8)
    ]
    metal = lab.train(BAR, "[loading]\nsteps = 20\n", METAL, *tables)
    assert metal.hardening(np.array([0.01, 0.05])) == pytest.approx([270.9, 329.1], rel=0.01)


@pytest.mark.filterwarnings("ignore:A finer discretisation")
def test_a_hazard_rate_is_learned_through_a_solve(lab):
    """Φ = 10 p², so the rate is 20 p."""
    p = np.append([0.0] * 5, np.linspace(0, 0.1, 40))
    intact = np.append(np.linspace(0, 250, 5), 300 + 3000 * p[5:])
    force = 10 * intact * (0.999 * np.exp(-20 * p**2) + 0.001)
    lab.file("a.csv", "x (mm),F (N)", 40 * (p + intact / 70e3), force)
    material = METAL.replace('"learn"', '[[0, "300 MPa"], [0.2, "900 MPa"]]')
    damage = 'model = "small_strain"\nhazard_rate = "learn"\nlength = "20 mm"\n'
    loading = PULLED.replace("pulled", "moved")
    metal = lab.train(STRIP, loading, material, damage, curve(displacement="x", force="F"))
    assert metal.hazard_rate(np.array([0.04, 0.08]), 1 / 3) == pytest.approx([0.8, 1.6], rel=0.1)
    assert not metal.hazard_rate.covers(0.04, 0.0)


@pytest.mark.filterwarnings("ignore:A finer discretisation")
def test_a_film_that_draws_evenly_to_250_percent(lab):
    stretch = np.append(np.linspace(1, 1.03, 6), np.linspace(1.06, 3.5, 40))
    nominal = np.minimum(900 * np.log(stretch) / stretch, 20 + 4.5 * (stretch - 1))
    lab.file("a.csv", "x (mm),F (N)", 50 * (stretch - 1), 3 * nominal)
    specimen = (
        '[specimen]\nshape = "flat_bar"\nwidth = "10 mm"\nthickness = "0.3 mm"\n'
        'parallel_length = "50 mm"\ncells = 2\n'
    )
    plastic = METAL.replace("70 GPa", "900 MPa")
    film = lab.train(
        specimen,
        "[loading]\nsteps = 25\n",
        plastic,
        curve(displacement="x", force="F", gauge_length="50 mm"),
    )
    assert film.metrics["training_rmse_over_peak"] < 0.03
    assert film.hardening(np.log(2) - 49 / 900) == pytest.approx(2 * 24.5, rel=0.03)


def test_a_plug_between_platens_and_the_same_called_a_bar(lab):
    x = np.linspace(0, 0.8, 41)
    lab.file("a.csv", "x (mm),F (N)", x, 0.5 * np.pi * 25 * x / 12)
    data = curve(displacement="x", force="F")
    free = lab.train(CYLINDER, ELASTIC, data)
    assert free.modulus == pytest.approx(0.5, rel=1e-3) and "Assumed: platens free" in free.card
    # Between a free cylinder and one that cannot widen at all.
    assert (
        0.5 * 1.3 * 0.4 / 0.7
        < lab.train(CYLINDER + 'platens = "stuck"\n', ELASTIC, data).modulus
        < 0.495
    )
    block = '[specimen]\nshape = "block"\nwidth = "10 mm"\ndepth = "7.854 mm"\nheight = "12 mm"\n'
    assert lab.train(block, ELASTIC, data).modulus == pytest.approx(0.5, rel=1e-3)
    with pytest.warns(feml_zoo.ZooWarning, match="dog-bone|finer"):
        assert "assumed length of 50 mm" in str(lab.train(BAR, ELASTIC, data).verdict)


def test_the_compliance_of_a_machine_is_learned(lab):
    force = np.linspace(0, 5e3, 30)
    lab.file("a.csv", "x (mm),F (N)", force * (12 / (70e3 * np.pi * 25) + 4e-6), force)
    known = ELASTIC.replace('"learn"', '"70 GPa"')
    model = lab.train(CYLINDER, known, curve(displacement="x", force="F", compliance="learn"))
    assert model.metrics["compliance"] == pytest.approx(4e-6, rel=2e-3)
    with pytest.raises(feml_zoo.InputError, match="cannot tell"):
        lab.train(CYLINDER, ELASTIC, curve(displacement="x", force="F", compliance="learn"))


def test_a_gap_that_closes_twice(lab):
    travel = 6 * np.abs(np.arcsin(np.sin(np.linspace(0, 2 * np.pi, 81)))) / (np.pi / 2)
    travel[41:] *= 1.02
    lab.file("a.csv", "Gap (um),F (N)", 12000 - 1e3 * travel, travel)
    with pytest.raises(feml_zoo.InputError, match="first loading"):
        read_whole(lab.recipe(CYLINDER, ELASTIC, curve(gap="Gap", force="F")))
    (group,) = read_whole(
        lab.recipe(CYLINDER, ELASTIC, curve(gap="Gap", force="F", keep="first loading"))
    ).groups
    assert group.specimens[0].curve.displacement == pytest.approx(np.linspace(0, 6, 21))


@pytest.mark.parametrize("afterwards", [np.nan, -0.4, None])
def test_an_extensometer_that_comes_off_is_continued_by_the_crosshead(lab, afterwards):
    rows = np.linspace(0, len(STRESS) - 1, 400)
    strain, force = (
        np.interp(rows, np.arange(len(STRESS)), y) for y in (STRETCH - 1, 19.635 * NOMINAL)
    )
    seen = np.where(
        strain < 0.03, strain, strain[strain < 0.03].max() if afterwards is None else afterwards
    )
    lab.file("a.csv", "e (1),c (mm),F (N)", seen, 33 * strain + 5e-5 * force, force)
    data = curve(strain="e", crosshead="c", force="F", gauge_length="25 mm")
    (record,) = read_whole(lab.recipe(BAR, METAL, data)).groups[0].specimens
    even = slice(force.argmax())
    assert record.compliance == pytest.approx(5e-5, rel=1e-4)
    assert record.curve.displacement[even] == pytest.approx(25 * strain[even], rel=1e-4)


def test_one_frame_with_a_typed_load_from_a_camera_that_moved(lab):
    frame(lab, "a.csv", 1000.0, 0.02, np.vstack([POINTS, [[50, 5]]]))
    model = lab.train(
        STRIP, PULLED, ELASTIC.replace("0.3", '"learn"'), FIELD + 'file = "a.csv"\nload = "1 kN"'
    )
    assert (model.modulus, model.poisson) == pytest.approx((2e5, 0.3), rel=2e-3)
    assert "1 of 56 points dropped" in model.card and "rigid motion removed" in model.card


def test_a_file_for_each_frame_with_a_log_drives_the_boundary(lab):
    loads = [0.0, 400.0, 1000.0, 700.0]
    for i, load in zip((0, 2, 10, 11), loads):
        frame(lab, f"frame{i}.csv", load, 0.01 * i, deformed=True)
    lab.file("log.csv", "t (s),F (N)", range(4), loads)
    driven = '[loading]\nmeasured = ["left", "right"]\nmoved = "right:x"\n'
    frames = FIELD + 'file = "frame*.csv"\nload_file = "log.csv"\nload = "F"'
    assert (
        read_whole(lab.recipe(STRIP, driven, ELASTIC, frames)).fields[0].loads.tolist() == loads[1:]
    )
    assert lab.train(STRIP, driven, ELASTIC, frames).modulus == pytest.approx(2e5, rel=3e-3)


def test_the_frames_of_one_table_keep_their_order(lab):
    loads = np.repeat([5.0, 11.0, 10.6, 5.0], len(POINTS))
    places = np.tile(POINTS, (4, 1))
    lab.file(
        "a.csv", "F (kN),x (mm),y (mm),u (mm),v (mm)", loads, places, 1e-4 * loads[:, None] * places
    )
    (frames,) = read_whole(
        lab.recipe(STRIP, PULLED, METAL, FIELD + 'file = "a.csv"\nload = "F"')
    ).fields
    assert frames.loads == pytest.approx([5e3, 11e3, 10.6e3, 5e3])


@pytest.mark.parametrize(
    ("files", "columns", "more"),
    [
        (
            "pycoatl/matchid_dat_2023/*.csv",
            "x|y|u|v",
            'position_unit = "mm"\ndisplacement_unit = "mm"\nload = ["1 N", "9 N"]',
        ),
        (
            "pycoatl/matchid_dat_2024/*.csv",
            "coor.X|coor.Y|disp.Horizontal Displacement U|disp.Vertical Displacement V",
            'load_file = "{}/pycoatl/Image.csv"\nload = "Force [N]"\nload_rows = [0, 7]',
        ),
        ("pycoatl/davis_dat/*.csv", "x|y|X-displacement|Y-displacement", 'load = ["1 N", "9 N"]'),
        (
            "dice/DICe_solution_0.txt",
            "COORDINATE_X|COORDINATE_Y|DISPLACEMENT_X|DISPLACEMENT_Y",
            'pixel = "0.02 mm"\nload = "9 N"',
        ),
    ],
)
def test_the_exports_of_dic_programs(lab, measurements, files, columns, more):
    folder, names = measurements / "dic_export_samples", columns.split("|")
    field = (
        f'[[field]]\nfile = "{folder}/{files}"\nposition = {names[:2]}\n'
        f"displacement = {names[2:]}\n"
    )
    (frames,) = read_whole(lab.recipe(STRIP, PULLED, ELASTIC, field + more.format(folder))).fields
    table = feml_zoo.read_table(sorted(folder.glob(files))[-1])
    own = np.nanmedian(np.abs(table[names[2]])) * (0.02 if "pixel" in more else 1)
    assert len(frames.loads) == 1
    assert np.nanmedian(np.abs(frames.values[0, :, 0])) == pytest.approx(own, rel=0.05)
    assert ("positions taken as deformed" in frames.notes) == ("matchid" in files)


@pytest.mark.filterwarnings("default::feml_zoo.ZooWarning")
def test_a_failed_fit_says_so_everywhere_and_keeps_its_work(lab, cli, tmp_path):
    lab.file("a.csv", "e (1),s (MPa)", STRETCH - 1, NOMINAL)
    status, output, errors = cli(
        "train", lab.recipe(ELASTIC, curve(strain="e", stress="s")), "--out", tmp_path / "out"
    )
    assert (
        status == 1 and "Verdict: failed" in output and "Try: " in output and "is kept in" in errors
    )
    assert (
        "**Verdict: failed.**" in (tmp_path / "out/README.md").read_text().partition("\n# ")[2][:80]
    )
    with pytest.warns(feml_zoo.ZooWarning, match="Verdict: failed"):
        feml_zoo.load(tmp_path / "out")
    status, _, errors = cli("verify", tmp_path / "out")
    assert status == 1 and "Do not use this model" in errors


def test_all_mistakes_come_at_once_before_any_slow_import(lab, run):
    lab.file("a.csv", "e (1),s (MPa)", STRETCH - 1, NOMINAL)
    faulty = METAL.replace("70 GPa", "70 mm").replace("poisson", "poison")
    path = lab.recipe(
        "seed = 1.5",
        BAR,
        faulty,
        curve(strain="eps", stress="sig"),
        curve("b.csv", strain="e", stress="s"),
    )
    code = f"""
import sys
from feml_zoo.cli.main import main
assert main(["train", {str(path)!r}, "--check"]) == 1
assert not {{"firedrake", "torch", "scipy", "matplotlib"}} & set(sys.modules)
"""
    lines = run("-c", code).stderr.splitlines()
    wanted = ("seed", "'poison'", "'mm'", "'eps'", "'sig'", "b.csv")
    assert len(lines) == len(wanted) and all(any(w in line for line in lines) for w in wanted), (
        lines
    )


def test_a_flux_with_convection_and_radiation_and_a_heat_loss_alone(lab):
    """A thin copper disc is at one temperature, so an ordinary differential equation is exact."""
    from scipy.integrate import solve_ivp

    def warming(t, T):
        return (0.9 * (3e4 - 5.670374e-8 * (T**4 - 290.0**4)) - 25 * (T - 300)) / (
            8900 * 400 * 1e-3
        )

    t = np.linspace(0, 200, 101)
    lab.file(
        "a.csv", "t (s),T (K)", t, solve_ivp(warming, (0, 200), [300.0], t_eval=t, rtol=1e-9).y[0]
    )
    parts = (
        CYLINDER.replace("12 mm", "1 mm") + "cells = 1",
        '[[region]]\ndensity = "8900 kg/m^3"\nspecific_heat = "400 J/(kg K)"\n'
        'conductivity = "400 W/(m K)"',
        '[[surface]]\nname = "top"\nflux = "30 kW/m^2"\nemissivity = 0.9\n'
        'walls = "290 K"\nconvection = "learn"',
        '[heating]\nfile = "a.csv"\ntime = "t"\ninitial = "300 K"\n'
        'sensors = { T = ["1 mm", "0.5 mm"] }',
    )
    assert lab.train(*parts).metrics["convection_at_top"] == pytest.approx(25, rel=0.02)


def test_the_envelope_ends_where_the_data_stop_feeling_the_law():
    """A few cells at a clamped corner go far beyond the rest."""
    import firedrake as fd

    from feml_zoo.training import laws

    def test(law, observed=()):
        material, mesh = feml_zoo.Elastoplastic(1e3, 0.3, law), fd.UnitSquareMesh(5, 5)
        return feml_zoo.MechanicalTest(
            material, mesh, loads, observed, fixed=[(3, None), (4, 0)], moved=(4, 1)
        )

    loads, law = np.linspace(0.005, 0.05, 10), laws.hardening(4.0, reach=0.3)
    forces = test(lambda p: 5 + 10 * p).run().forces
    feml_zoo.train(
        test(law, feml_zoo.Curve(loads, forces, relative_noise=0.01)), progress=False, refine=False
    )
    assert 0.04 < law.freeze().envelope[1] < 0.85 * law.reached()[1]


def test_a_coarse_mesh_is_warned_of_and_its_effect_is_in_the_band():
    """Linear triangles are far too stiff in bending, so they give too low a modulus."""
    import firedrake as fd

    def test(modulus, degree, observed=()):
        material, mesh = feml_zoo.Elastic(modulus, 0.3), fd.RectangleMesh(12, 3, 4, 1)
        return feml_zoo.MechanicalTest(
            material, mesh, [0.01], observed, fixed=[(1, None)], moved=(2, 1), degree=degree
        )

    modulus, seen = feml_zoo.Parameter(50.0), feml_zoo.Forces(test(100.0, 3).run().forces, 1e-5)
    with pytest.warns(feml_zoo.ZooWarning, match="A finer discretisation would move"):
        summary = feml_zoo.train(test(modulus, 1, seen), progress=False, most_unknowns=0)
    low, high = modulus.band()
    assert float(modulus) < 80 and low < 100 < high
    assert summary["moved by a finer discretisation"]["constant"] == pytest.approx(
        np.log(100 / float(modulus)), rel=0.3
    )
