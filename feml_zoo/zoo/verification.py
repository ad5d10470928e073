"""Checking any model: its files, its stored values, its back ends and its physics."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np

from feml_zoo.arrays import Array, Numeric
from feml_zoo.checkpoints.folder import ONNX, Config, read_config, read_listed, reading
from feml_zoo.checkpoints.loading import component_folder, read_model
from feml_zoo.checkpoints.materials import TOLERANCE, stored_path, stored_stress_error
from feml_zoo.checkpoints.operators import stored_value_error
from feml_zoo.checkpoints.sources import figures_of, locate
from feml_zoo.errors import (
    CheckpointError,
    MissingExtraError,
    ZooError,
    needing_extras,
    require,
)
from feml_zoo.files import PathLike
from feml_zoo.materials.driver import conditions_read, drive
from feml_zoo.materials.material import Material
from feml_zoo.materials.stability import is_hyperelastic, stable_ranges
from feml_zoo.operators.backends import NUMPY
from feml_zoo.operators.forms import Named
from feml_zoo.operators.lattice import Lattice
from feml_zoo.operators.lowering import SLOPE_TOLERANCE, VALUE_TOLERANCE, lowering_error
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator

_AT_NODES = 0.02  # a correction is held to its trends at nodes, and may stray between them
Measure = tuple[str, Callable[[], float], float]
"""What is checked, how its error is found, and the limit."""


@dataclass(frozen=True)
class Check:
    model: str
    name: str
    status: str
    """"passed", "failed", or "skipped" for want of an extra."""
    detail: str


@dataclass(frozen=True)
class Verification:
    checks: list[Check]

    @property
    def ok(self) -> bool:
        return all(check.status != "failed" for check in self.checks)

    def __bool__(self) -> bool:
        return self.ok


def _miss(got: Sequence[Numeric], wanted: Sequence[Array]) -> float:
    pairs = zip(got, wanted, strict=True)
    return float(
        np.max([np.abs(np.asarray(a) - b).max() / (np.abs(b).max() + 1e-300) for a, b in pairs])
    )


def _operator_measures(law: Operator, config: Config, folder: Path) -> Iterator[Measure]:
    ends = law.network.continuation
    beyond = ends.low + (ends.high - ends.low) * np.array([-2, -0.1, 1.1, 3])
    x = np.sort(np.append(law.network.grid(1001), beyond))
    value, slope = exact = law.evaluate(x)

    def onnx() -> float:
        with needing_extras():
            from feml_zoo.checkpoints.onnx_import import parse, runner

        return _miss(runner(parse(read_listed(folder, ONNX, config["files"][ONNX])))(x), exact)

    def ufl() -> float:
        tools, some = require("ufl"), x[::50]
        values = [
            float(law.evaluate(tools.variable(tools.as_ufl(t)))[0](())) for t in some.tolist()
        ]
        return float(
            np.abs(values - value[::50]).max() / max(np.ptp(value), 1e-7 * abs(value).max())
        )

    def bounds() -> float:
        (low, high), scale = law.output.bounds, np.abs(value).max()
        excess = [
            0.0 if low is None else low - value.min(),
            0.0 if high is None else value.max() - high,
        ]
        return float(np.max([0.0, *excess]) / scale)

    yield "stored test values", lambda: stored_value_error(law.network, config["test_values"]), 1e-8
    yield "torch", lambda: _miss(law.evaluate(require("torch").tensor(x)), exact), 1e-10
    if ONNX in config["files"]:
        yield "ONNX Runtime", onnx, 1e-10
    yield "cubics: value", lambda: lowering_error(law.network, law.curve)[0], VALUE_TOLERANCE
    yield "cubics: slope", lambda: lowering_error(law.network, law.curve)[1], SLOPE_TOLERANCE
    yield "UFL", ufl, VALUE_TOLERANCE
    yield "finite, and within its bounds", bounds, 0.0
    if law.increasing:
        slopes = np.append(slope, law.curve.evaluate(x)[1])
        yield (
            "never falls",
            lambda: float(max(0.0, -slopes.min()) / (np.abs(slopes).max() or 1)),
            1e-12,
        )


def _multivariate_measures(law: Multivariate, config: Config, folder: Path) -> Iterator[Measure]:
    places = np.random.default_rng(0).uniform(0, 1.1, (len(law.inputs), 500))
    x = [scaling.decode(s) for scaling, s in zip(law.scalings, places)]
    value, slopes = law.evaluate(*x)

    def on_torch() -> float:
        own, own_slopes = law.evaluate(*map(require("torch").tensor, x))
        return _miss([own, *own_slopes], [value, *slopes])

    def onnx() -> float:
        content = read_listed(folder, ONNX, config["files"][ONNX])
        session = require("onnxruntime").InferenceSession(content)
        given = {entry.name: one for entry, one in zip(session.get_inputs(), x)}
        return _miss(session.run(None, given), [value, *slopes])

    def cubics() -> float:
        own = law.composed(x, lambda part, s: part.curve.evaluate(s)[0])
        sizes = np.abs(value).max() if isinstance(law.form, Lattice) else value
        return float(np.abs((own - value) / sizes).max())

    def against_trends() -> float:
        signs = [{"rising": -1, "falling": 1, "free": 0}[trend] for trend in law.form.trends]
        # As the change of its logarithm over the whole span of an input.
        rates = [scaling.encode(NUMPY, one)[1] * value for scaling, one in zip(law.scalings, x)]
        return max(0.0, *(float((s * a / b).max()) for s, a, b in zip(signs, slopes, rates)))

    yield "torch", on_torch, 1e-10
    if ONNX in config["files"]:
        yield "ONNX Runtime", onnx, 1e-10
    yield "cubics: value", cubics, 10 * VALUE_TOLERANCE
    if type(law.form) is not Named:  # a textbook law has the trends of its formula
        yield "keeps its trends", against_trends, _AT_NODES if isinstance(law.form, Named) else 0.0


def _material_measures(material: Material, config: Config) -> Iterator[Measure]:
    stored = config["test_values"]
    path = stored_path(stored)
    turn = np.linalg.qr(np.arange(9.0).reshape(3, 3) ** 2 + np.eye(3))[0]

    def isotropy() -> float:
        plain = drive(material, **path).stress
        turned = drive(material, **path | {"strains": turn @ path["strains"] @ turn.T}).stress
        return float(np.abs(turn @ plain @ turn.T - turned).max() / np.abs(plain).max())

    def fall(name: str) -> float:
        return float(max(0.0, -np.diff(getattr(drive(material, **path), name)).min()))

    yield "stored test values", lambda: stored_stress_error(material, stored), TOLERANCE
    if "orientation" not in conditions_read(material):
        yield "a rotated strain gives the rotated stress", isotropy, 1e-8
    for name, kind in material.state_kinds().items():
        if kind.rising:
            yield f"{name.replace('_', ' ')} never falls", partial(fall, name), 0.0


def _judge(model: str, folder: Path, measure: Measure) -> Check:
    name, find_error, limit = measure
    try:
        with reading(folder), np.errstate(all="ignore"):
            error = find_error()
    except MissingExtraError as missing:
        return Check(model, name, "skipped", str(missing))
    except ZooError as failure:
        return Check(model, name, "failed", str(failure))
    status = "passed" if error <= limit else "failed"
    return Check(model, name, status, f"error {error:.1e}, limit {limit:g}")


def _stability(label: str, material: Material) -> Check:
    """It fails where the force falls within 5 % of rest. Further out, it states the ranges."""
    ranges = stable_ranges(material)
    words = "; ".join(f"{mode} {low:.2g} to {high:.2g}" for mode, (low, high) in ranges.items())
    stable = all(low < 0.95 and high > 1.05 for low, high in ranges.values())
    return Check(label, "stable stretches", "passed" if stable else "failed", words)


def _checks(folder: Path) -> Iterator[Check]:
    try:
        model, config = read_model(folder, "ignore"), read_config(folder)
        if (folder / ONNX).exists() and ONNX not in config["files"]:
            raise CheckpointError(f"{folder / ONNX} is not a file of this version. Delete it.")
        for name, entry in config["figures"].items():
            read_listed(figures_of(folder), name, entry)
        if isinstance(model, Material):
            measures = list(_material_measures(model, config))
        elif isinstance(model, Multivariate):
            measures = list(_multivariate_measures(model, config, folder))
        else:
            measures = list(_operator_measures(model, config, folder))
    except (CheckpointError, KeyError) as error:
        yield Check(folder.name, "files and digests", "failed", str(error))
        return
    label = f"{model.name}@{model.version}"
    yield Check(label, "files and digests", "passed", f"digest {config['digest'][:12]}")
    if verdict := model.verdict:
        status = "failed" if verdict.status == "failed" else "passed"
        yield Check(label, "verdict of its training", status, str(verdict))
    yield from (_judge(label, folder, measure) for measure in measures)
    if isinstance(model, Material) and is_hyperelastic(model):
        yield _stability(label, model)
    for slot in model.operators if isinstance(model, Material) else ():
        yield from _checks(component_folder(folder, config["components"][slot]))


def verify(source: PathLike) -> Verification:
    """Check the model at ``source``: a name, folder or address. It is true if nothing failed."""
    return Verification(list(_checks(locate(source))))
