"""An operator as float64 ONNX, by running its network on a back end that records a graph."""

from __future__ import annotations

import json
from functools import partialmethod
from typing import cast

import numpy as np
from numpy.typing import ArrayLike
from onnx import NodeProto, TensorProto, helper, numpy_helper

from feml_zoo.arrays import Array
from feml_zoo.files import Json
from feml_zoo.operators.backends import Backend
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator

OPSET, IR_VERSION = 17, 8


class _Node:
    __array_ufunc__ = None

    def __init__(self, graph: _Graph, name: str) -> None:
        self.graph, self.name = graph, name

    def _left(self, operation: str, other: _Node | float) -> _Node:
        return self.graph.add(operation, self, other)

    def _right(self, operation: str, other: _Node | float) -> _Node:
        return self.graph.add(operation, other, self)

    __add__, __radd__ = partialmethod(_left, "Add"), partialmethod(_right, "Add")
    __sub__, __rsub__ = partialmethod(_left, "Sub"), partialmethod(_right, "Sub")
    __mul__, __rmul__ = partialmethod(_left, "Mul"), partialmethod(_right, "Mul")
    __truediv__, __rtruediv__ = partialmethod(_left, "Div"), partialmethod(_right, "Div")
    __pow__ = partialmethod(_left, "Pow")

    def __neg__(self) -> _Node:
        return self.graph.add("Neg", self)

    def __matmul__(self, other: _Node) -> _Node:
        return self.graph.add("MatMul", self, other)


class _Graph:
    def __init__(self) -> None:
        self.nodes: list[NodeProto] = []
        self.constants: list[TensorProto] = []

    def constant(self, values: ArrayLike, dtype: type = np.float64) -> _Node:
        name = f"constant{len(self.constants)}"
        self.constants.append(numpy_helper.from_array(np.array(values, dtype=dtype), name))
        return _Node(self, name)

    def add(
        self, operation: str, *inputs: _Node | Array | float, output: str = "", **attributes: Json
    ) -> _Node:
        names = [(x if isinstance(x, _Node) else self.constant(x)).name for x in inputs]
        output = output or f"node{len(self.nodes)}"
        self.nodes.append(helper.make_node(operation, names, [output], **attributes))
        return _Node(self, output)

    exp, log = partialmethod(add, "Exp"), partialmethod(add, "Log")
    tanh, floor = partialmethod(add, "Tanh"), partialmethod(add, "Floor")

    def clip(self, x: _Node, low: float, high: float) -> _Node:
        return self.add("Min", self.add("Max", x, low), high)

    def column(self, x: _Node) -> _Node:
        return self.add("Unsqueeze", x, self.constant([-1], np.int64))

    def step(self, x: _Node) -> _Node:
        return self.add("Cast", self.add("Greater", x, 0.0), to=TensorProto.DOUBLE)

    def softplus(self, x: _Node) -> _Node:
        """ONNX Runtime has no float64 Softplus."""
        tail = self.log(self.add("Add", self.exp(-self.add("Abs", x)), 1.0))
        return self.add("Add", self.add("Max", x, 0.0), tail)

    def sigmoid(self, x: _Node) -> _Node:
        return self.exp(-self.softplus(-x))

    def running_sum(self, vector: _Node) -> _Node:
        return self.add("CumSum", vector, self.constant(0, np.int64))

    def take(self, vector: _Node, index: _Node) -> _Node:
        known = self.add("Where", self.add("Greater", index, 0.0), index, 0.0)
        return self.add("Gather", vector, self.add("Cast", known, to=TensorProto.INT64))

    def lookup(self, edges: Array, columns: Array, x: _Node) -> list[_Node]:
        padded = np.concatenate([[-np.inf], edges])
        passed = self.add("Less", self.column(x), padded)
        after = self.add("Cast", passed, to=TensorProto.DOUBLE) @ self.constant(
            np.ones_like(padded)
        )
        index = self.add("Cast", self.add("Sub", len(edges), after), to=TensorProto.INT64)
        return [self.add("Gather", column, index) for column in columns]


def to_onnx(law: Operator | Multivariate) -> bytes:
    """Input ``x`` and outputs ``value`` and ``slope``, each a vector of any length.

    With several inputs, they are ``x0``, ``x1``, ... and ``value``, ``slope0``, ``slope1``, ...
    """
    graph = _Graph()

    def of_one(one: Operator, x: _Node) -> tuple[_Node, _Node]:
        tables = one.network.weights if one.network.architecture.kind == "cubics" else None
        return one.network.forward(cast(Backend, graph), x, tables)

    if isinstance(law, Operator):
        inputs, results = ["x"], list(of_one(law, _Node(graph, "x")))
    else:
        inputs = [f"x{i}" for i in range(len(law.inputs))]
        value, slopes = law.on_backend(
            cast(Backend, graph), [_Node(graph, name) for name in inputs], of_one
        )
        results = [value, *slopes]
    outputs = ["value", *(f"slope{name[1:]}" for name in inputs)]
    for name, node in zip(outputs, results):
        graph.add("Identity", node, output=name)
    ends = [
        [helper.make_tensor_value_info(name, TensorProto.DOUBLE, ["batch"]) for name in names]
        for names in (inputs, outputs)
    ]
    model = helper.make_model(
        helper.make_graph(graph.nodes, law.name, ends[0], ends[1], graph.constants),
        producer_name="feml-zoo",
        opset_imports=[helper.make_opsetid("", OPSET)],
        ir_version=IR_VERSION,
    )
    metadata = {
        "name": law.name,
        "version": law.version,
        "input_quantity": "; ".join(quantity.name for quantity in law.inputs),
        "input_unit": "; ".join(quantity.unit for quantity in law.inputs),
        "output_quantity": law.output.name,
        "output_unit": law.output.unit,
        "envelope": json.dumps(law.envelope),
        "continuation": law.continuation_summary(),
        "measure": law.measure or "",
    }
    helper.set_model_props(model, metadata)
    return model.SerializeToString()
