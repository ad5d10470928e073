"""Learning viscoelasticity and creep from made-up records, and from a DMA's own export."""

import numpy as np
import pytest
from laboratory import curve
from samples import ROOT
from scipy.integrate import solve_ivp

import feml_zoo
from feml_zoo.recipes.running import Recipe

STARTERS = ROOT / "feml_zoo/recipes/starters"
TIMES = np.geomspace(1e-6, 1e6, 241)
MODULI = 8 * np.exp(-(np.log10(TIMES) ** 2) / 4) * np.log(TIMES[1] / TIMES[0])
BULK, LONG_TERM = 5000.0, 2.0


def shift(kelvin):
    return 10 ** (-10 * (kelvin - 300) / (kelvin - 180))


def shear_modulus(hertz, kelvin):
    x = 2j * np.pi * np.multiply.outer(hertz * shift(kelvin), TIMES)
    return LONG_TERM + (x / (1 + x)) @ MODULI


def young(hertz, kelvin):
    shear = shear_modulus(hertz, kelvin)
    return 9 * BULK * shear / (3 * BULK + shear)


def starter(kind):
    return (STARTERS / f"{kind}.toml").read_text().partition("\n\n")[2]


def write_sweeps(lab, unit="Hz"):
    hertz, kelvin = (x.ravel() for x in np.meshgrid(np.geomspace(0.1, 30, 8), range(280, 350, 15)))
    noise = np.random.default_rng(0).normal(size=(2, len(hertz))) * 0.005
    measured = young(hertz, kelvin) * np.exp(noise[0] + 1j * noise[1])
    header = f"Frequency ({unit}),Temperature (°C),Storage (GPa),Loss (GPa)"
    lab.file("sweeps.csv", header, hertz, kelvin - 273.15, measured.real / 1e3, measured.imag / 1e3)


def test_sweeps_give_the_master_curve_and_its_shifts_together(lab):
    write_sweeps(lab)
    model = lab.train(
        starter("dma"), '[comparison]\nonly = ["310 K"]\nrivals = ["prony"]', compare=True
    )
    hertz = np.geomspace(0.1, 30, 9)
    for kelvin in (287, 302, 333):
        assert model.complex_modulus(hertz, kelvin) == pytest.approx(
            young(hertz, kelvin), rel=0.025
        )
    assert model.metrics["left_out_error"] < 0.02 and model.metrics["left_out_phase_error"] < 1
    assert "a Prony series, with Williams" in model.card and feml_zoo.verify(lab.folder / "out")
    low, high = model.temperature_shift.band(287.0) / model.temperature_shift(310.0)
    assert low < shift(287) / shift(310) < high < 1.5 * low


def test_radians_a_second_are_not_taken_for_hertz(lab):
    write_sweeps(lab, "rad/s")
    with pytest.raises(feml_zoo.InputError, match="Name it as angular_frequency"):
        lab.train(starter("dma"))


def test_relaxation_and_creep_records_train_one_spectrum_with_a_sweep(lab):
    truth = feml_zoo.prony(BULK, LONG_TERM, 8 * MODULI[::8].copy(), TIMES[::8].copy())
    times = np.append(np.linspace(0.01, 0.1, 10), np.geomspace(0.12, 1e3, 60))
    ramp, header = np.minimum(times / 0.1, 1), "Time (s),Strain (1),Stress (MPa)"
    for name, loads in {
        "held": {"strains": 0.01 * ramp},
        "crept": {"stresses": 0.1 * ramp},
    }.items():
        r = truth.homogeneous("uniaxial", times=times, **loads)
        lab.file(
            f"{name}.csv", header, *(np.append(0, x) for x in (times, r.strain, r.nominal_stress))
        )
    hertz = np.geomspace(1, 100, 9)
    fast = shear_modulus(hertz, 300)
    lab.file("fast.csv", "f (Hz),G (MPa),delta (°)", hertz, abs(fast), np.angle(fast, deg=True))
    columns = {"time": "Time", "strain": "Strain", "stress": "Stress"}
    model = lab.train(
        '[material]\nmodel = "viscoelastic"\nbranches = 16\nbulk_modulus = "5 GPa"',
        'long_term_shear = "learn"\nspectrum = "learn"',
        curve("held.csv", keep="history", **columns),
        curve("crept.csv", control="stress", **columns),
        '[[sweep]]\nfile = "fast.csv"\nmode = "shear"\nfrequency = 0\nmagnitude = 1\nphase = 2',
    )
    hertz = np.geomspace(1e-3, 50, 9)
    assert model.complex_modulus(hertz) == pytest.approx(young(hertz, 300), rel=0.03)


def test_a_dmas_own_export(lab, measurements):
    folder = measurements / "polymer_dma_pyvisco"
    model = lab.train(
        '[material]\nmodel = "viscoelastic"\nbranches = 40\nbulk_modulus = "9 GPa"',
        'long_term_shear = "learn"\nspectrum = "learn"\ntemperature_shift = "learn"',
        f"[[sweep]]\nfile = '{folder / 'freq_Eplexor_raw.xls'}'\nsheet = 'Exported Data'",
        'mode = "tension"\nfrequency = "f"\ntemperature = "T"\nstorage = "E\'"\nloss = "E\'\'"',
    )
    table = feml_zoo.read_table(folder / "freq_user_raw.csv")
    ratios = model.complex_modulus(table["f"], table["T"] + 273.15) / (table[1] + 1j * table[2])
    assert np.std(np.abs(ratios)) < 0.04 and np.std(np.angle(ratios, deg=True)) < 1.5


def rate(stress, strain, kelvin=900):
    stages = 1 + 4 * np.exp(-strain / 0.002) + (strain / 0.02) ** 1.5
    return 1e-8 * (stress / 100) ** 5 * stages * np.exp(3e4 * (1 / 900 - 1 / kelvin))


def time_to(strains, stress, kelvin=900):
    def slowness(e, t):
        return 1 / rate(stress * np.exp(e), e, kelvin)

    return solve_ivp(slowness, (0, strains[-1]), [0.0], t_eval=strains, rtol=1e-9).y[0]


def write_creep(lab, name, stress, kelvin=900):
    strains = np.append(0, np.geomspace(2e-5, 0.15, 400))
    hours = time_to(strains, stress, kelvin) / 3600
    lab.file(name, "Time (h),Strain (%)", hours, 100 * np.expm1(strains))


def predicted_time(model, strain, stress, kelvin=900):
    times = np.linspace(0, 1.05, 400) * time_to([0, strain], stress, kelvin)[-1]
    r = model.quiet().homogeneous(
        "uniaxial", stresses=0 * times + stress, times=times, temperature=kelvin
    )
    return np.interp(strain, r.creep_strain, times / times[-1] * 1.05)


def test_creep_is_learned_through_its_primary_and_tertiary_stages(lab):
    for stress in (100, 130, 170):
        write_creep(lab, f"creep_{stress}MPa.csv", stress)
    model = lab.train(starter("creep") + 'rivals = ["norton"]', compare=True)
    assert model.metrics["left_out_error"] < 0.03 < model.metrics["textbook_left_out_error"]
    for strain in (0.003, 0.02):
        assert predicted_time(model, strain, 115) == pytest.approx(1, abs=0.04)


def test_creep_follows_the_temperature_too(lab):
    for stress, kelvin in [(100, 880), (150, 880), (100, 940), (150, 940)]:
        write_creep(lab, f"creep_{stress}MPa_{kelvin}K.csv", stress, kelvin)
    named = "MPa_(?P<temperature>\\d+)K'\ntemperature_unit = 'K'"
    model = lab.train(starter("creep").replace("MPa'", named))
    assert predicted_time(model, 0.02, 120, 910) == pytest.approx(1, abs=0.04)


def test_a_viscous_rubber_is_learned_from_cycles_at_two_rates(lab):
    kind = feml_zoo.ViscoHyperelastic.with_branches(12)
    truth = kind(500.0, 0.2, 0.3, 100.0, mean_stretch_term=lambda x: 1.2 * x * x)
    strain = np.append(np.linspace(0, 1, 40), np.linspace(1, 0.3, 30)[1:])

    def cycle(material, speed):
        times = np.cumsum(np.abs(np.diff(strain, prepend=0))) / speed
        return times, material.homogeneous("uniaxial", strain, times=times).nominal_stress

    for speed in (0.02, 0.5):
        times, stress = cycle(truth, speed)
        lab.file(
            f"cycle_{speed}.csv", "Time (s),Stretch (1),Stress (MPa)", times, 1 + strain, stress
        )
    expected = cycle(truth, 0.1)[1]
    model = lab.train(starter("viscous_rubber"))
    assert cycle(model, 0.1)[1] == pytest.approx(expected, abs=0.02 * expected.max())


def test_one_table_is_split_into_records(lab):
    names, strain = np.repeat([7, 8, 9], 20), np.tile(np.linspace(0, 0.01, 20), 3)
    lab.file("a.csv", "id,T (K),e (1),s (MPa)", names, 100 * names, strain, 70 * strain)
    table = curve(split_by="id", records=[7, 9], temperature="T", strain="e", stress="s")
    recipe = Recipe.read(lab.recipe('[material]\nmodulus = "learn"\npoisson = 0.3', table))
    (group,) = recipe.reading.groups
    assert [(s.name, s.temperature) for s in group.specimens] == [("7", 700), ("9", 900)]
