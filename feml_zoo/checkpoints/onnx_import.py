"""Running an ONNX file of one input, and making an operator of it."""

import copy
import json
from collections.abc import Callable
from pathlib import Path

import numpy as np
import onnx
import onnxruntime
from onnx.reference import ReferenceEvaluator

from feml_zoo.arrays import Array
from feml_zoo.checkpoints.folder import MAX_FILE_BYTES, inside
from feml_zoo.errors import CheckpointError, InputError
from feml_zoo.files import PathLike
from feml_zoo.operators.foreign import tabulate
from feml_zoo.operators.network import Continuation
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.record import Quantity, Record

MAX_NODES = 5000
# Nothing that loops, nests a graph, or makes a tensor of a size that the file chooses.
_OPERATIONS = """BatchNormalization CastLike LayerNormalization
Abs Add Cast Clip Concat Constant Cos Cosh CumSum Div Elu Erf Exp Flatten Floor
    Gather Gelu Gemm Greater GreaterOrEqual Identity LeakyRelu Less LessOrEqual Log MatMul Max Min
    Mish Mul Neg Pow PRelu Reciprocal ReduceMean ReduceSum Relu Reshape Selu Shape Sigmoid Sin Sinh
    Slice Softplus Softsign Sqrt Squeeze Sub Sum Tanh Transpose Unsqueeze Where
    Celu HardSigmoid HardSwish Swish"""
_NARROW, _DOUBLE = (onnx.TensorProto.FLOAT, onnx.TensorProto.FLOAT16), onnx.TensorProto.DOUBLE


def _tensors(model: onnx.ModelProto) -> list[onnx.TensorProto]:
    attributes = [a for node in model.graph.node for a in node.attribute]
    return [*model.graph.initializer, *(a.t for a in attributes if a.HasField("t"))]


def _take_in(tensor: onnx.TensorProto, folder: Path) -> None:
    """Weights in a file beside the model, as torch writes them by default."""
    entries = {entry.key: entry.value for entry in tensor.external_data}
    name = entries.get("location", "")
    if Path(name).name != name or not (path := inside(folder, name)).is_file():
        raise CheckpointError(f"The ONNX file's external data, {name!r:.60}, must lie beside it.")
    if path.stat().st_size > MAX_FILE_BYTES:
        raise CheckpointError(f"{path} is past the limit of {MAX_FILE_BYTES} bytes.")
    content = path.read_bytes()[int(entries.get("offset", 0)) :]
    tensor.raw_data = content[: int(entries.get("length", len(content)))]
    tensor.data_location = onnx.TensorProto.DEFAULT
    del tensor.external_data[:]


def _as_tensor(constant: onnx.NodeProto) -> None:
    """A Constant may hold plain numbers, which are then float32."""
    for attribute in constant.attribute:
        if attribute.name in ("value_float", "value_floats"):
            values = np.array(onnx.helper.get_attribute_value(attribute), np.float32)
            tensor = onnx.numpy_helper.from_array(values)
            attribute.CopyFrom(onnx.helper.make_attribute("value", tensor))


def _celu(node: onnx.NodeProto, graph: onnx.GraphProto) -> list[onnx.NodeProto]:
    """α Elu(x / α), since Celu itself is defined for float32 alone."""
    alpha = np.array(next((a.f for a in node.attribute if a.name == "alpha"), 1.0), np.float32)
    raw, scaled, bent = (f"{node.output[0]} {part}" for part in ("alpha", "scaled", "bent"))
    graph.initializer.append(onnx.numpy_helper.from_array(alpha, raw))
    make = onnx.helper.make_node
    return [
        make("Div", [node.input[0], raw], [scaled]),
        make("Elu", [scaled], [bent]),
        make("Mul", [bent, raw], node.output),
    ]


def _rewrite(graph: onnx.GraphProto) -> None:
    """Put plain operations in place of Scaler, Celu, Dropout, and a constant's Expand."""
    for node in (node for node in graph.node if node.op_type == "Constant"):
        _as_tensor(node)
    nodes, known = [], {tensor.name: tensor for tensor in graph.initializer}
    known |= {
        n.output[0]: a.t
        for n in graph.node
        for a in n.attribute
        if n.op_type == "Constant" and a.HasField("t")
    }
    for node in graph.node:
        if (node.domain, node.op_type) == ("ai.onnx.ml", "Scaler"):
            given = {"offset": [0.0], "scale": [1.0]} | {
                a.name: list(a.floats) for a in node.attribute
            }
            offset, scale, moved = (f"{node.output[0]} {part}" for part in (*given, "moved"))
            for name, values in zip((offset, scale), given.values()):
                graph.initializer.append(
                    onnx.numpy_helper.from_array(np.array(values, np.float32), name)
                )
            nodes.append(onnx.helper.make_node("Sub", [node.input[0], offset], [moved]))
            nodes.append(onnx.helper.make_node("Mul", [moved, scale], node.output))
        elif node.op_type == "Expand" and (shape := known.get(node.input[1])) is not None:
            sizes = onnx.numpy_helper.to_array(shape).clip(1)
            ones = np.ones(sizes if sizes.astype(float).prod() <= 4096 else 1, np.float32)
            graph.initializer.append(
                onnx.numpy_helper.from_array(ones, name := f"{node.output[0]} ones")
            )
            nodes.append(onnx.helper.make_node("Mul", [node.input[0], name], node.output))
        elif node.op_type == "Celu":
            nodes += _celu(node, graph)
        elif node.op_type == "Dropout":
            flags = [known.get(name) for name in node.input[2:] if name]
            if any(flag is None or onnx.numpy_helper.to_array(flag).any() for flag in flags):
                raise CheckpointError("The network was exported while training. Call eval() first.")
            nodes.append(onnx.helper.make_node("Identity", node.input[:1], node.output[:1]))
        else:
            nodes.append(copy.deepcopy(node))
    del graph.node[:]
    graph.node.extend(nodes)


def parse(content: bytes, folder: Path | None = None) -> onnx.ModelProto:
    """The model, if it is a plain feed-forward graph. Its weights may lie in ``folder``."""
    try:
        model = onnx.load_model_from_string(content)
    except Exception as error:
        raise CheckpointError(f"This is not an ONNX file: {error}") from None
    for tensor in _tensors(model):
        if tensor.data_location == onnx.TensorProto.EXTERNAL or tensor.external_data:
            if folder is None:
                raise CheckpointError(
                    "The ONNX file refers to external data, which a model may not."
                )
            _take_in(tensor, folder)
    _rewrite(model.graph)
    graph = model.graph
    if len(graph.node) > MAX_NODES or model.functions or graph.sparse_initializer:
        raise CheckpointError(
            f"An ONNX network must be one dense graph of {MAX_NODES} nodes at most."
        )
    for node in graph.node:
        sparse = any(a.HasField("sparse_tensor") for a in node.attribute)
        if node.op_type not in _OPERATIONS.split() or node.domain not in ("", "ai.onnx") or sparse:
            raise CheckpointError(
                f"The ONNX operation {node.op_type!r:.40} is not one of a plain feed-forward "
                "network. Export the network alone, without loops or custom operations."
            )
    return model


def _widen(model: onnx.ModelProto) -> None:
    """Make a float32 graph float64: its rounding noise is as large as the error we allow."""
    for tensor in _tensors(model):
        if tensor.data_type in _NARROW:
            wide = onnx.numpy_helper.to_array(tensor).astype(float)
            tensor.CopyFrom(onnx.numpy_helper.from_array(wide, tensor.name))
    for info in [*model.graph.input, *model.graph.output, *model.graph.value_info]:
        if info.type.tensor_type.elem_type in _NARROW:
            info.type.tensor_type.elem_type = _DOUBLE
    for attribute in (a for node in model.graph.node for a in node.attribute):
        if attribute.name == "to" and attribute.i in _NARROW:
            attribute.i = _DOUBLE
        if attribute.name == "training_mode" and attribute.i:
            raise CheckpointError("The network was exported while training. Call eval() first.")


def runner(model: onnx.ModelProto) -> Callable[[Array], list[Array]]:
    """A function from a vector of inputs to the graph's outputs, in float64."""
    constants = {tensor.name for tensor in model.graph.initializer}
    inputs = [info for info in model.graph.input if info.name not in constants]
    sizes = [d.dim_value for info in inputs for d in info.type.tensor_type.shape.dim]
    if len(inputs) != 1 or any(size > 1 for size in sizes[1:]) or max(sizes, default=0) > 2**16:
        raise InputError("The ONNX network must have one input, of shape (batch,) or (batch, 1).")
    _widen(model)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads, options.log_severity_level = 1, 4
    # Its optimiser folds scalar factors into float32 attributes.
    options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    session: onnxruntime.InferenceSession | ReferenceEvaluator
    try:
        session = onnxruntime.InferenceSession(model.SerializeToString(), options)
    except onnxruntime.capi.onnxruntime_pybind11_state.NotImplemented:
        session = ReferenceEvaluator(model)  # some activations have no float64 kernel
    except Exception as error:
        raise CheckpointError(f"ONNX Runtime cannot load the network: {error}") from None
    batched = bool(sizes) and sizes[0] == 0
    shape = (-1,) + (1,) * (len(sizes) - 1) if sizes else ()

    def run(x: Array) -> list[Array]:
        try:
            batch = len(x) if batched else max(sizes[:1], default=1)
            batches = np.resize(x, (-(-len(x) // batch), batch))  # the last is filled up
            results = [session.run(None, {inputs[0].name: b.reshape(shape)}) for b in batches]
            outputs = [np.concatenate([np.ravel(y) for y in output]) for output in zip(*results)]
            return [y[: len(y) * len(x) // batches.size] for y in outputs]
        except Exception as error:
            raise CheckpointError(f"The ONNX network cannot be run: {error}") from None

    return run


def from_onnx(
    path: PathLike,
    *,
    input: Quantity | None = None,
    output: Quantity | None = None,
    envelope: tuple[float, float] | None = None,
    above: str = "constant",
    measure: str | None = None,
    name: str = "imported",
) -> Operator:
    """An operator within 1e-6 of the first output of a one-input ONNX network.

    Args:
        path: The file. What ``export`` wrote there is the default of the next four.
        input: What it is a function of, with the unit.
        output: What it gives, with the unit.
        envelope: The inputs on which it is known.
        measure: The stress and strain measure, if it has one.
        above: The continuation beyond the envelope: "constant" or "linear".
        name: Of the model.
    """
    file = Path(path)
    if not file.is_file() or file.stat().st_size > MAX_FILE_BYTES:
        raise InputError(f"{file} must be a file of at most {MAX_FILE_BYTES} bytes.")
    model = parse(file.read_bytes(), file.parent)
    stated = {entry.key: entry.value for entry in model.metadata_props}
    if ";" in stated.get("input_unit", ""):
        raise InputError(
            f"{file} is a law of several inputs ({stated.get('input_quantity')}), and from_onnx "
            "takes one. Load the model's folder with feml_zoo.load."
        )
    try:
        input = input or Quantity(stated["input_quantity"], stated["input_unit"])
        output = output or Quantity(stated["output_quantity"], stated["output_unit"], "y")
        low, high = map(float, envelope or json.loads(stated["envelope"]))
    except (KeyError, TypeError, json.JSONDecodeError):
        raise InputError(
            f"{file} does not state its units and envelope. Pass input=Quantity(name, unit), "
            "output=Quantity(name, unit) and envelope=(low, high)."
        ) from None
    run = runner(model)
    if run(np.array([low, high]))[0].shape != (2,):
        raise InputError("The first output of the ONNX network must be one number for each input.")
    if "straight on" in stated.get("continuation", "").partition(";")[2] and envelope is None:
        above = "linear"
    return Operator(
        tabulate(lambda x: run(x)[0], Continuation(low, high, above=above)),
        input,
        output,
        (low, high),
        measure=measure or stated.get("measure") or None,
        record=Record(name, description=f"Imported from the ONNX network {file.name}."),
    )
