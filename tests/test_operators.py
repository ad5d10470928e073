import copy
import pickle
import warnings

import numpy as np
import pytest
import torch
from samples import OPERATORS, STRAIN, STRESS, around

import feml_zoo
from feml_zoo import units
from feml_zoo.operators.lowering import lower, lowering_error
from feml_zoo.operators.network import Continuation, Network, Scaling
from feml_zoo.training.initial import initial_weights


def random_network(architecture, seed):
    rng, weights = np.random.default_rng(seed), initial_weights(architecture, seed, 0.5)
    weights = {name: w + 0.2 * rng.normal(size=w.shape) for name, w in weights.items()}
    return Network(architecture, weights, Scaling(0, 2, 3, 5), Continuation(0, 2, above="linear"))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "architecture",
    [
        feml_zoo.Perceptron(),
        feml_zoo.Perceptron(activation="relu", output="sigmoid"),
        feml_zoo.Monotone(),
        feml_zoo.Hazard(),
    ],
    ids=lambda a: a.summary(),
)
def test_any_weights_keep_the_constraints_and_lower_within_tolerance(architecture, seed):
    network, x = random_network(architecture, seed), np.random.default_rng(0).uniform(0, 2, 5000)
    curve = lower(network)
    (value, slope), (fitted, rate) = network.evaluate(x), curve.evaluate(x)
    assert value.min() >= 0
    assert np.abs(fitted - value).max() <= 1e-6 * np.ptp(value)
    assert np.abs(rate - slope).max() <= 1e-3 * np.abs(slope).max()
    assert lowering_error(network, curve)[0] <= 1e-6
    if architecture.kind != "perceptron":
        assert min(slope.min(), rate.min()) >= -1e-12 * slope.max()


@pytest.mark.parametrize("sharpness", [1e2, 1e5])
def test_a_monotone_network_is_the_integral_of_its_rate_past_a_sharp_knee(sharpness):
    """The rate is softplus(sharpness (0.3 − s)), as near as one softplus unit gives it."""
    weights = {"weight0": [[1.0]], "bias0": [100.0], "head": [-sharpness / 2], "start": [0.0]}
    weights["offset"] = [sharpness / 2 * 99.6]
    arrays = {name: np.array(w) for name, w in weights.items()}
    network = Network(feml_zoo.Monotone((1,)), arrays, Scaling(), Continuation(0, 1))
    x = np.linspace(0, 1, 5001)
    value, slope = network.evaluate(x)
    assert np.diff(value).min() >= 0 and slope.min() >= 0
    rise = 0.045 * sharpness + np.pi**2 / 6 / sharpness
    assert value[-1] - value[0] == pytest.approx(rise, rel=1e-5)
    assert np.diff(lower(network).evaluate(x)[0]).min() >= -1e-14 * rise


@pytest.mark.parametrize("name", [name for name in OPERATORS if feml_zoo.load(name).posterior])
def test_samples_of_every_model_stay_near_its_band(name):
    law = feml_zoo.load(name, outside="ignore")
    x = law.network.grid(41)
    samples = [law.sample(seed) for seed in range(40)]
    values, (lower, upper) = np.array([s(x) for s in samples]), law.band(x)
    slack = 1e-6 * np.ptp(law(x))
    assert np.mean((lower - slack <= values) & (values <= upper + slack)) > 0.85
    if law.network.architecture.spans_decades:
        own, mean, upper = (np.log(y[..., law(x) > 0]) for y in (values, law(x), upper))
        assert (np.abs(own - mean) <= 3 * (upper - mean) + 1e-6).all()
    else:
        assert (np.abs(values - law(x)) <= 3 * (upper - law(x)) + slack).all()
    assert law(x).min() < 0 or values.min() >= 0  # only the slope of a textbook energy has a sign
    cubics = samples[0].curve.evaluate(np.linspace(*law.envelope, 500))[1]
    assert not law.increasing or min(np.diff(values).min(), cubics.min()) >= -slack


def test_hazard_is_exactly_zero_below_its_first_breakpoint():
    law = feml_zoo.load("ti64_damage")
    below = np.linspace(0, 0.999, 20) * law.network.kinks()[0]
    assert not law(below).any() and not law.curve.evaluate(below)[0].any()


@pytest.mark.parametrize("name", OPERATORS)
def test_slope_matches_differences_and_autograd(name):
    law = feml_zoo.load(name, outside="ignore")
    x, h = around(law, 41)[:41] + 1.234e-3 * np.ptp(law.envelope), 1e-7 * np.ptp(law.envelope)
    slope = law.derivative(x)
    assert slope == pytest.approx((law(x + h) - law(x - h)) / (2 * h), abs=1e-4 * abs(slope).max())
    tensor = torch.tensor(x, requires_grad=True)
    law(tensor).sum().backward()
    assert tensor.grad.numpy() == pytest.approx(slope, abs=1e-4 * abs(slope).max())


def test_results_take_the_kind_and_shape_of_the_input():
    law = feml_zoo.load("foam_hardening")
    assert isinstance(law(0.01), float) and law(np.zeros((2, 0, 3))).shape == (2, 0, 3)
    assert law([[0, 0.01]]).shape == (1, 2) and law(0) == law(0.0)
    assert law(torch.zeros(3, 1)).dtype == torch.float32
    with pytest.raises(feml_zoo.InputError, match="real numbers"):
        law("0.01")


def test_continuation_is_physically_safe():
    modulus, hardening = (
        feml_zoo.load(n, outside="ignore") for n in ("foam_modulus@1.1.0", "foam_hardening@1.1.0")
    )
    assert modulus(1e6) == modulus(modulus.envelope[1]) > 0
    end = hardening.envelope[1]
    assert hardening(end + 2) == pytest.approx(hardening(end) + 2 * hardening.derivative(end))


def test_leaving_the_envelope_is_reported_once_with_its_facts():
    law = feml_zoo.load("rock_conductivity@1.0.0")
    with pytest.warns(feml_zoo.EnvelopeWarning, match=r"temperature reached 1000 K, which is 18\d"):
        law([400, 1000])
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        law(2000)
    strict = feml_zoo.load("rock_conductivity", outside="raise")
    for bad in (100, np.nan):
        with pytest.raises(feml_zoo.EnvelopeError):
            strict(bad)


def test_units_scale_values_slopes_bands_and_lengths():
    mpa, pa = feml_zoo.load("foam_hardening"), feml_zoo.load("foam_hardening", units="SI")
    assert pa.output.unit == "Pa"
    for method in ("__call__", "derivative", "band"):
        assert getattr(pa, method)(0.02) == pytest.approx(
            1e6 * np.array(getattr(mpa, method)(0.02))
        )
    assert pa.curve.evaluate(0.02)[0] == pytest.approx(pa(0.02), rel=1e-6)
    ductile = feml_zoo.load("ti64_ductile", units="SI")
    assert (ductile.modulus, ductile.length) == pytest.approx((115e9, 1.379e-3))
    k = feml_zoo.load("rock_conductivity", units="mm-N-s")
    assert (k.output.unit, k(500)) == ("mW/(mm K)", pytest.approx(feml_zoo.load(k.name)(500)))


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        ("ksi", "MPa", 6.894757),
        ("N/mm²", "MPa", 1),
        ("W/m-K", "W/(m K)", 1),
        ("g/cm^3", "t/mm^3", 1e-9),
        *((spelling, "W/(m K)", 1) for spelling in ("W m-1 K-1", "W·m⁻¹·K⁻¹", "W m^-1 K^-1")),
        *(("KN", "N", 1e3), ("MPA", "Pa", 1e6), ("Mpa", "Pa", 1e6), ("lbs", "N", 4.448222)),
        *(("µε", "1", 1e-6), ("s-1", "1/min", 60), ("bar", "MPa", 0.1), ("lb", "kg", 0.4535924)),
    ],
)
def test_conversions(source, target, expected):
    assert units.factor(source, target) == pytest.approx(expected)


def test_temperature_scales_have_their_offsets():
    factor, shift = units.conversion("°F", "K")
    assert 212 * factor + shift == pytest.approx(373.15)


def test_samples_and_the_band_spread_as_fits_to_fresh_noise_do():
    x, at = np.linspace(0, 1, 40), np.array([0.2, 0.5, 0.8])

    def fitted(seed):
        y = 3 + np.tanh(2 * x) + np.random.default_rng(seed).normal(0, 0.02, x.size)
        return feml_zoo.fit_points(x, y, input=STRAIN, output=STRESS, noise=0.02, increasing=True)

    laws = [fitted(seed) for seed in range(24)]
    spread = np.std([law(at) for law in laws], axis=0, ddof=1).mean()
    samples = np.array([laws[0].sample(seed)(at) for seed in range(200)])
    assert (np.diff(samples) > 0).all() and samples.std(axis=0).mean() == pytest.approx(
        spread, rel=0.35
    )
    assert np.ptp(laws[0].band(at), axis=0).mean() / 3.92 == pytest.approx(spread, rel=0.35)
    assert laws[0].sample(1)(0.5) == laws[0].sample(1)(0.5) != laws[0].sample(2)(0.5)


def test_a_law_is_known_by_what_it_is_of_and_not_by_its_symbol(tmp_path):
    modulus = feml_zoo.Quantity("Young's modulus", "MPa", "E")
    law = feml_zoo.table([0, 0.5], [2e5, 1.5e5], input=STRAIN, output=modulus)
    with pytest.raises(feml_zoo.InputError, match="cannot be exported"):
        feml_zoo.export(law, "abaqus", tmp_path / "law.inp")
    with pytest.raises(feml_zoo.InputError, match="cannot be a material's modulus"):
        feml_zoo.Elastoplastic(law, 0.3, 300.0)


def test_torch_func_gives_the_slope():
    law, x = feml_zoo.load("foam_hardening"), np.linspace(0.001, 0.04, 5)
    slopes = torch.func.vmap(torch.func.grad(law))(torch.tensor(x)).numpy()
    assert slopes == pytest.approx((law(x + 1e-7) - law(x - 1e-7)) / 2e-7, rel=1e-5)


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda law: pickle.loads(pickle.dumps(law))])
def test_a_trainable_is_copied_and_frozen_without_its_dropout(copied):
    layers = [torch.nn.Linear(1, 8), torch.nn.Tanh(), torch.nn.Dropout(0.5), torch.nn.Linear(8, 1)]
    module, x = torch.nn.Sequential(*layers), np.linspace(0, 1, 7)
    frozen = copied(feml_zoo.Trainable(module, (0, 1))).freeze((0, 1))
    assert frozen(x) == pytest.approx(
        module.eval()(torch.tensor(x)[:, None]).detach()[:, 0], abs=1e-5
    )


def test_band_widens_where_data_are_missing():
    x = np.append(np.linspace(0, 0.3, 25), np.linspace(0.9, 1, 8))
    y = 3 + np.sin(5 * x) + np.random.default_rng(0).normal(0, 0.01, x.size)
    law = feml_zoo.fit_points(x, y, input=STRAIN, output=STRESS, noise=0.01)
    with pytest.warns(feml_zoo.EnvelopeWarning):
        lower, upper = law.band(np.array([0.15, 0.6, 1.0, 2.0]))
    dense, gap, edge, beyond = upper - lower
    assert gap > 4 * dense and beyond > 4 * edge and lower.min() > 0
    assert law(0.15) == pytest.approx(3 + np.sin(0.75), abs=0.015)
