"""Laws of two and three inputs."""

import ctypes
import itertools
import json

import abaqus
import firedrake as fd
import numpy as np
import onnxruntime
import pytest
import torch

import feml_zoo
from feml_zoo import Quantity

INPUTS = [
    Quantity("plastic strain", "1", "p"),
    Quantity("temperature", "K", "T"),
    Quantity("plastic strain rate", "1/s", "r"),
]
STRESS = Quantity("yield stress", "MPa", "sigma_y")
AT = np.array([[0.1, 0.3], [400.0, 800.0], [2e-3, 0.0]])


def truth(p, T, rate):
    return (
        (300 + 400 * p) * np.exp(-(T - 300) / 700) * (1 + rate / 1e-3) ** (0.01 + 2e-5 * (T - 300))
    )


@pytest.fixture(scope="module")
def law():
    """From points that are hot and slow, or cold and fast."""
    p, heat, speed = np.mgrid[0:0.5:5j, 0:1:7j, 0:1:9j].reshape(3, -1)
    x = np.column_stack([p, 300 + 600 * heat, np.where(speed, 10 ** (8 * speed - 5), 0)])[
        heat + speed <= 1.01
    ]
    trends = ("rising", "falling", "rising")
    return feml_zoo.fit_points(
        x,
        truth(*x.T),
        noise=0.002 * truth(*x.T),
        input=INPUTS,
        output=STRESS,
        trends=trends,
        name="hot",
    )


def test_it_fits_over_eight_decades_and_zero(law):
    x = np.array([0.2, 0.2, 0.4]), np.array([350.0, 700.0, 320.0]), np.array([0.0, 1e-3, 300.0])
    lower, upper = law.band(*x)
    assert (
        law(*x) == pytest.approx(truth(*x), rel=0.01)
        and (lower < law(*x)).all()
        and (law(*x) < upper).all()
    )


def test_hot_and_slow_and_cold_and_fast_do_not_make_hot_and_fast(law):
    assert law.covers(0.2, 880, 0) and law.covers(0.2, 300, 900) and not law.covers(0.2, 880, 900)
    with pytest.warns(feml_zoo.EnvelopeWarning, match="outside the region"):
        law(0.2, 880, 900)


@pytest.mark.parametrize("seed", range(3))
def test_trends_hold_for_any_weights_far_beyond_the_span(seed):
    own = feml_zoo.Trainable(
        feml_zoo.Products(("rising", "falling", "free")), [(0, 1)] * 3, seed=seed
    )
    torch.manual_seed(seed)
    with torch.no_grad():
        for weights in own.parameters():
            weights.add_(0.4 * torch.randn_like(weights))
    frozen = own.freeze(np.eye(3))
    value, (first, second, _) = frozen.evaluate(
        *np.random.default_rng(seed).uniform(-3, 4, (3, 2000))
    )
    assert np.isfinite(value).all() and value.min() >= 0 and first.min() >= 0 >= second.max()


def test_slopes_torch_ufl_onnx_and_c_agree_beyond_the_envelope_too(law, tmp_path):
    x = np.column_stack([AT + [[0], [0], [1e-4]], [2.0, 1500.0, 1e5], [0.2, 200.0, 1.0]])
    value, slopes = law.evaluate(*x)
    for i, step in enumerate(1e-6 * np.eye(3)[:, :, None] * x):
        differences = (law.evaluate(*x + step)[0] - law.evaluate(*x - step)[0]) / (2 * step[i])
        assert slopes[i] == pytest.approx(differences, rel=1e-3, abs=1e-9)
    assert law.evaluate(*torch.tensor(x))[0].numpy() == pytest.approx(value)
    session = onnxruntime.InferenceSession(feml_zoo.export(law, "onnx", tmp_path / "law.onnx"))
    assert session.run(None, {i.name: own for i, own in zip(session.get_inputs(), x.copy())})[
        0
    ] == pytest.approx(value)
    function = abaqus.compiled(law, "c", tmp_path).feml_hot
    function.restype, function.argtypes = ctypes.c_double, [ctypes.c_double] * 3
    assert [function(*point) for point in x.T] == pytest.approx(value, rel=1e-7)
    given = [fd.Constant(0.0) for _ in x]
    form = law(*given) * fd.dx(domain=fd.UnitIntervalMesh(1), degree=0)
    for point, expected in zip(x.T, value):
        for constant, number in zip(given, point):
            constant.assign(number)
        assert fd.assemble(form) == pytest.approx(expected, rel=1e-3)


def test_it_is_saved_converted_sampled_verified_and_evaluated_from_the_shell(law, tmp_path, cli):
    law.save(tmp_path / "law")
    again = feml_zoo.load(tmp_path / "law", units="SI")
    assert again(*AT) == pytest.approx(1e6 * law(*AT)) and feml_zoo.verify(tmp_path / "law")
    assert np.array(again.band(*AT)) == pytest.approx(1e6 * np.array(law.band(*AT)))
    assert (
        law.sample(1)(*AT) == pytest.approx(law(*AT), rel=0.02)
        and law.sample(1)(*AT)[0] != law(*AT)[0]
    )
    assert json.loads(cli("eval", tmp_path / "law", "0.1,400,0.002", "--json")[1])["value"] == [
        law(*AT[:, 0])
    ]
    assert "as p,T,r" in cli("eval", tmp_path / "law", "0.1")[2]
    with pytest.raises(feml_zoo.InputError, match="several inputs"):
        feml_zoo.distill(law)


def test_uhard_takes_the_strain_the_rate_and_the_temperature(law, tmp_path):
    stress, slopes, (p, T, rate) = np.zeros(1), np.zeros(3), AT[:, :1].copy()
    abaqus.fortran(
        abaqus.compiled(law, "uhard", tmp_path).uhard_,
        22,
        a0=stress,
        a1=slopes,
        a2=p,
        a3=rate,
        a6=T,
        a7=np.zeros(1),
    )
    assert stress == pytest.approx(law(p, T, rate)) and slopes == pytest.approx(
        np.ravel(law.derivative(p, T, rate))[[0, 2, 1]], rel=1e-3
    )


def test_it_has_the_right_gradient_in_a_users_own_pde():
    k = feml_zoo.Trainable(
        feml_zoo.Products(("free", "falling"), pairs=False), [(0, 3), (0, 1)], pieces=3
    )
    space = fd.FunctionSpace(mesh := fd.UnitIntervalMesh(6), "CG", 1)
    probes = feml_zoo.Probes(space, [0.4, 0.9])

    def simulate():
        T, v, (x,) = fd.Function(space), fd.TestFunction(space), fd.SpatialCoordinate(mesh)
        fd.solve(
            (k(T, x) * T.dx(0) * v.dx(0) - 3 * v) * fd.dx(degree=2) == 0,
            T,
            fd.DirichletBC(space, 0, 1),
        )
        return feml_zoo.point_misfit(T, probes, [0.8, 1.7], noise=0.1)

    assert feml_zoo.taylor_test(feml_zoo.Simulation(simulate, k)) > 1.9
    assert k.freeze().covers(0.9, 0.4) and not k.freeze().covers(0.1, 0.9)


@pytest.mark.parametrize("shipped", [False, True])
def test_samples_scatter_as_the_band_says(law, shipped):
    at = AT
    if shipped:
        law, at = feml_zoo.load("aa6061_hardening"), ([0.01, 0.05, 0.004], [300.0, 370.0, 520.0])
    lower, upper = law.band(*at)
    drawn = np.log([law.sample(seed)(*at) / law(*at) for seed in range(12)])
    ratio = np.sqrt(np.mean(drawn**2, axis=0)) / (np.log(upper / lower) / 3.92)
    assert ((ratio > 0.5) & (ratio < 1.6)).all(), ratio


def hot_tests(law, truth, kelvins=(300, 600, 900), rates=(0.1, 0.5, 1.0)):
    """Tension at each temperature and rate, of a metal with this yield stress."""
    strains, tests = np.linspace(0.005, 0.1, 12), []
    for T, rate in itertools.product(kelvins, rates):
        around = {"times": strains / rate, "temperature": T}
        # So stiff that it flows from the start, and its rate is the same throughout a row.
        data = feml_zoo.Thermoplastic(2e7, 0.3, truth).homogeneous("uniaxial", strains, **around)
        metal = feml_zoo.Thermoplastic(2e7, 0.3, law)
        tests.append(
            feml_zoo.HomogeneousTest(
                metal, "uniaxial", strains, data.true_stress, relative_noise=0.01, **around
            )
        )
    return tests


OF_THREE = {
    "input": [
        feml_zoo.Quantity("plastic strain", "1", "p"),
        feml_zoo.Quantity("temperature", "K", "T"),
        feml_zoo.Quantity("plastic strain rate", "1/s", "rate"),
    ],
    "output": feml_zoo.Quantity("yield stress", "MPa"),
}
SPANS = [(0, 0.11), (300, 900), (0, 1.1)]


class Exponential(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.weights = torch.nn.Parameter(torch.zeros(4))

    def forward(self, x):
        return 200 * torch.exp(
            self.weights[0] + (x / torch.tensor([0.1, 900, 1])) @ self.weights[1:]
        )


@pytest.mark.parametrize("network", [Exponential, lambda: feml_zoo.Perceptron((8,), "tanh")])
@pytest.mark.filterwarnings("ignore:Training stopped at its limit")
def test_a_module_or_a_perceptron_of_three_inputs_trains_and_saves(network, tmp_path):
    def truth(p, T, rate):
        return 400 * feml_zoo.exp(3 * p - T / 900 + 0.2 * rate)

    law = feml_zoo.Trainable(network(), SPANS, 200.0, **OF_THREE)
    # A perceptron has no prior, so the temperatures must lie close.
    tests = hot_tests(law, truth, (300, 420, 540, 660, 780, 900), (0.1, 1.0))
    assert feml_zoo.taylor_test(tests[4]) > 1.9
    feml_zoo.train(tests, iterations=60, progress=False)
    law.save(tmp_path / "law")
    frozen, at = (
        feml_zoo.load(tmp_path / "law"),
        (np.array([0.02, 0.08]), np.array([450, 750]), 0.7),
    )
    assert frozen(*at) == pytest.approx(truth(*at), rel=0.02)
    assert frozen(*at) == pytest.approx(law(*at), rel=1e-5) and feml_zoo.verify(tmp_path / "law")
    assert frozen.derivative(*at, by="T") == pytest.approx(-truth(*at) / 900, rel=0.15)
    with pytest.raises(feml_zoo.InputError, match="use Products"):
        feml_zoo.Trainable(feml_zoo.Monotone(), SPANS, **OF_THREE)


def test_products_pass_far_beyond_their_start(tmp_path):
    def truth(p, T, rate):
        return 900 * feml_zoo.exp(2 * p - T / 400 + 0.2 * rate)

    form = feml_zoo.Products(("rising", "falling", "free"))
    law = feml_zoo.Trainable(form, SPANS, 2.0, **OF_THREE)
    feml_zoo.train(hot_tests(law, truth), iterations=150, progress=False)
    law.save(tmp_path / "law")
    assert feml_zoo.load(tmp_path / "law")(0.05, 300, 0.5) == pytest.approx(
        truth(0.05, 300, 0.5), rel=0.01
    )


def test_a_law_that_is_called_in_a_function_freezes_or_is_warned_of_before_training():
    from feml_zoo.training import laws

    strains = np.linspace(0.002, 0.1, 30)
    data = feml_zoo.Elastoplastic(2e5, 0.3, lambda p: 300 + 900 * p).homogeneous(
        "uniaxial", strains
    )

    def test(function):
        metal = feml_zoo.Elastoplastic(2e5, 0.3, function)
        return feml_zoo.HomogeneousTest(metal, "uniaxial", strains, data.true_stress, noise=1.0)

    law = laws.hardening(100.0)
    feml_zoo.train(test(lambda p: 2 * law(p)), progress=False)
    frozen = law.freeze()
    assert frozen.envelope[1] == pytest.approx(data.plastic_strain[-1], rel=0.01)
    assert frozen(0.05) == pytest.approx(345 / 2, rel=0.005)
    with pytest.warns(feml_zoo.EnvelopeWarning):
        feml_zoo.Elastoplastic(2e5, 0.3, lambda p: 2 * frozen(p)).homogeneous("uniaxial", [0.3])
    with pytest.warns(feml_zoo.ZooWarning, match="freeze will need envelope="):
        hidden = test(lambda p: 2 * law(p / 2))
    feml_zoo.train(hidden, progress=False)
    assert law.freeze((0, 0.04))(0.025) == pytest.approx(345 / 2, rel=0.005)
