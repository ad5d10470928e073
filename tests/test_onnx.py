import json

import numpy as np
import onnx
import onnxruntime
import pytest
from onnx import helper, numpy_helper
from samples import ROOT, STRAIN, STRESS, around, has_one_slope

import feml_zoo

FILES = sorted([*ROOT.glob("models/*/*/model.onnx"), *ROOT.glob("tests/format_1/*/model.onnx")])
FILES = [path for path in FILES if len(feml_zoo.load(path.parent).inputs) == 1]


@pytest.mark.parametrize("path", FILES, ids=lambda p: "-".join(p.parts[-3:-1]))
def test_every_file_runs_in_onnx_runtime(path):
    law, session = feml_zoo.load(path.parent, outside="ignore"), onnxruntime.InferenceSession(path)
    onnx.checker.check_model(path, full_check=True)
    sizes = np.abs(law.evaluate(around(law))).max(axis=1)
    for x in (around(law), np.array(law.envelope[:1])):
        results = session.run(["value", "slope"], {"x": x})
        for got, wanted, size, at in zip(
            results, law.evaluate(x), sizes, [..., has_one_slope(law, x)]
        ):
            assert got.dtype == np.float64
            assert got[at] == pytest.approx(wanted[at], rel=1e-10, abs=1e-10 * size)
    stated = session.get_modelmeta().custom_metadata_map
    assert (stated["output_unit"], tuple(json.loads(stated["envelope"]))) == (
        law.output.unit,
        law.envelope,
    )


def users_network(activation, dtype=np.float32, batch="n"):
    rng = np.random.default_rng(0)
    w = {k: rng.normal(size=s).astype(dtype) for k, s in {"A": (1, 8), "a": 8, "B": (8, 1)}.items()}
    nodes = [
        helper.make_node("Gemm", ["x", "A", "a"], ["h"]),
        helper.make_node(activation, ["h"], ["g"]),
        helper.make_node("MatMul", ["g", "B"], ["y"]),
    ]
    kind = helper.np_dtype_to_tensor_dtype(np.dtype(dtype))
    x, y = (helper.make_tensor_value_info(name, kind, [batch, 1]) for name in "xy")
    graph = helper.make_graph(
        nodes, "mine", [x], [y], [numpy_helper.from_array(v, k) for k, v in w.items()]
    )
    return helper.make_model(graph, opset_imports=[helper.make_opsetid("", 17)], ir_version=8), w


@pytest.mark.parametrize(
    ("activation", "function", "batch"),
    [
        ("Tanh", np.tanh, "n"),
        ("Relu", lambda h: np.maximum(h, 0), "n"),
        ("Softplus", lambda h: np.logaddexp(h, 0), 1),
    ],
)
def test_a_users_network_goes_into_firedrake(activation, function, batch, tmp_path):
    import firedrake as fd

    model, w = users_network(activation, batch=batch)
    onnx.save(model, tmp_path / "mine.onnx")
    feml_zoo.from_onnx(
        tmp_path / "mine.onnx", input=STRAIN, output=feml_zoo.Quantity("y"), envelope=(0, 2)
    ).save(tmp_path / "law")
    mesh = fd.IntervalMesh(400, 2)
    field = fd.Function(fd.FunctionSpace(mesh, "CG", 1)).interpolate(
        feml_zoo.load(tmp_path / "law")(fd.SpatialCoordinate(mesh)[0])
    )
    expected = (function(mesh.coordinates.dat.data_ro[:, None] @ w["A"] + w["a"]) @ w["B"])[:, 0]
    assert field.dat.data_ro == pytest.approx(expected, abs=2e-6 * np.ptp(expected))
    assert feml_zoo.verify(tmp_path / "law")


def test_our_own_file_comes_back_with_its_units_and_continuation():
    law = feml_zoo.load("foam_hardening@1.1.0", outside="ignore")
    back = feml_zoo.from_onnx(ROOT / "models/foam_hardening/1.1.0/model.onnx")
    assert back.output.unit == "MPa" and back.evaluate(around(law))[0] == pytest.approx(
        law(around(law)), rel=1e-4
    )


def test_unfit_files_are_refused(tmp_path):
    path, facts = tmp_path / "mine.onnx", {"input": STRAIN, "output": STRESS, "envelope": (0, 1)}
    onnx.save(users_network("Tanh")[0], path)
    with pytest.raises(feml_zoo.InputError, match="units and envelope"):
        feml_zoo.from_onnx(path)
    onnx.save(users_network("Tanh")[0], path, save_as_external_data=True, size_threshold=0)
    feml_zoo.from_onnx(path, **facts)
    for beside in set(tmp_path.iterdir()) - {path}:
        beside.unlink()
    with pytest.raises(feml_zoo.CheckpointError, match="beside"):
        feml_zoo.from_onnx(path, **facts)
    onnx.save(users_network("Loop")[0], path)
    with pytest.raises(feml_zoo.CheckpointError, match="Loop"):
        feml_zoo.from_onnx(path, **facts)
    path.write_bytes(b"not a network")
    with pytest.raises(feml_zoo.CheckpointError):
        feml_zoo.from_onnx(path, **facts)


@pytest.mark.filterwarnings("ignore::FutureWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("layer", ["LayerNorm", "BatchNorm1d"])
def test_the_default_export_of_torch_with_a_fixed_batch(layer, tmp_path):
    import torch

    torch.manual_seed(0)
    layers = [
        torch.nn.Linear(1, 300),
        getattr(torch.nn, layer)(300),
        torch.nn.Tanh(),
        torch.nn.Linear(300, 1),
    ]
    module, x = torch.nn.Sequential(*layers).eval(), np.linspace(0, 1, 5)
    torch.onnx.export(module, (torch.zeros(4, 1),), tmp_path / "net.onnx", verbose=False)
    law = feml_zoo.from_onnx(
        tmp_path / "net.onnx", input=STRAIN, output=feml_zoo.Quantity("y"), envelope=(0, 1)
    )
    assert law(x) == pytest.approx(
        module(torch.tensor(x).float()[:, None]).detach()[:, 0], abs=1e-4
    )


def test_a_scaler_and_the_normalization_that_keras_writes(tmp_path):
    nodes = [
        helper.make_node("Scaler", ["x"], ["a"], domain="ai.onnx.ml", offset=[0.5], scale=[2.0]),
        helper.make_node("Sqrt", ["variance"], ["deviation"]),
        helper.make_node("Max", ["deviation", "least"], ["divisor"]),
        helper.make_node("Sub", ["a", "mean"], ["b"]),
        helper.make_node("Div", ["b", "divisor"], ["y"]),
    ]
    numbers = {"variance": 4.0, "least": 1e-7, "mean": -3.0}
    weights = [numpy_helper.from_array(np.float32([[v]]), name) for name, v in numbers.items()]
    ends = [[helper.make_tensor_value_info(n, onnx.TensorProto.FLOAT, ["n", 1])] for n in "xy"]
    sets = [helper.make_opsetid("", 17), helper.make_opsetid("ai.onnx.ml", 3)]
    model = helper.make_model(
        helper.make_graph(nodes, "g", *ends, weights), opset_imports=sets, ir_version=8
    )
    onnx.save(model, tmp_path / "net.onnx")
    law = feml_zoo.from_onnx(tmp_path / "net.onnx", input=STRAIN, output=STRESS, envelope=(0, 1))
    assert law(0.25) == pytest.approx((2 * (0.25 - 0.5) + 3) / 2, rel=1e-5)


@pytest.mark.parametrize(
    ("activation", "function"),
    [
        ("Celu", lambda h: np.where(h > 0, h, np.expm1(h))),
        ("HardSwish", lambda h: h * np.clip(h / 6 + 0.5, 0, 1)),
        ("Dropout", lambda h: h),
    ],
)
@pytest.mark.parametrize("dtype", [np.float32, np.float16])
def test_further_activations_and_half_precision(activation, function, dtype, tmp_path):
    network, w = users_network(activation, dtype)
    onnx.save(network, tmp_path / "mine.onnx")
    law = feml_zoo.from_onnx(tmp_path / "mine.onnx", input=STRAIN, output=STRESS, envelope=(0, 1))
    x = np.linspace(0, 1, 7)
    wanted = (function(x[:, None] @ w["A"].astype(float) + w["a"]) @ w["B"]).ravel()
    assert law(x) == pytest.approx(wanted, abs=1e-5)


def test_a_file_of_several_inputs_is_named_as_such(tmp_path):
    feml_zoo.export("ti64_hot_hardening", "onnx", tmp_path / "hot.onnx")
    with pytest.raises(feml_zoo.InputError, match="several inputs"):
        feml_zoo.from_onnx(tmp_path / "hot.onnx")
