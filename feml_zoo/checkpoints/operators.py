"""An operator as a folder."""

from dataclasses import asdict
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import safetensors.numpy

from feml_zoo.arrays import Array, Span
from feml_zoo.checkpoints.folder import (
    ONNX,
    WEIGHTS,
    Config,
    read_listed,
    read_record,
    reading,
    write_folder,
)
from feml_zoo.errors import InputError, check_choice
from feml_zoo.files import Json
from feml_zoo.operators.architectures import ARCHITECTURES, MAX_PIECES
from feml_zoo.operators.forms import Corrected, Named
from feml_zoo.operators.lattice import Lattice
from feml_zoo.operators.lowering import lowering_error
from feml_zoo.operators.multivariate import Form, Multivariate
from feml_zoo.operators.network import Continuation, Network, Scaling
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.piecewise import Piecewise
from feml_zoo.operators.posterior import Posterior
from feml_zoo.operators.products import Products
from feml_zoo.operators.record import Quantity
from feml_zoo.operators.region import Region

_TEST_POINTS = np.array([-0.3, 0.0, 0.03, 0.21, 0.48, 0.77, 1.0, 1.6])
_MAX_BAND_RANK = 1024
_FORMS: dict[str, type[Form]] = {
    form.__name__.lower(): form for form in (Products, Lattice, Named, Corrected)
}
_OF_FORMAT_3 = ("textbook", "continued", "spline", "decades", "lattice", "named", "corrected")
# The key under which an ONNX tensor names another file, as protobuf writes it.
_EXTERNAL_DATA = b"\x0a\x08location"


def _quantity_entry(quantity: Quantity, envelope: tuple[float, float]) -> Config:
    entry = asdict(quantity)
    return {"quantity": entry.pop("name")} | entry | {"envelope": envelope}


def _read_quantity(entry: Config) -> Quantity:
    return Quantity(*(entry[key] for key in ("quantity", "unit", "symbol", "bounds")))


def _tensors_of(law: Operator, prefix: str = "") -> dict[str, Array]:
    groups = {"network": law.network.weights, "cubics": vars(law.curve)}
    groups["cubics"] = {name: groups["cubics"][name] for name in ("knots", "rows")}
    groups["band"] = law.posterior.factors if law.posterior else {}
    return {f"{prefix}{g}.{name}": x for g, group in groups.items() for name, x in group.items()}


def _entries_of(law: Operator) -> Config:
    network, curve, (low, high) = law.network, law.curve, law.envelope
    x = low + (high - low) * _TEST_POINTS
    value, slope = network.evaluate(x)
    # Rounded, so that the digest does not depend on the last bits of a platform's arithmetic.
    values = network.evaluate(np.linspace(low, high, 201))[0]
    least, most = (float(f"{extreme:.6g}") for extreme in (values.min(), values.max()))
    errors = lowering_error(network, curve)
    band = law.posterior and {
        key: x for key, x in vars(law.posterior).items() if key != "factors" and x is not None
    }
    return {
        "architecture": {"kind": network.architecture.kind} | vars(network.architecture),
        "scaling": asdict(network.scaling),
        "inputs": [
            _quantity_entry(law.input, law.envelope) | ({"gaps": law.gaps} if law.gaps else {})
        ],
        "outputs": [_quantity_entry(law.output, (least, most)) | {"increasing": law.increasing}],
        "measure": law.measure,
        "continuation": asdict(network.continuation),
        "band": band,
        "lowering": {"pieces": len(curve.knots) - 1, "value": errors[0], "slope": errors[1]},
        "test_values": {"input": x.tolist(), "value": value.tolist(), "slope": slope.tolist()},
    }


def _range_of(law: Multivariate) -> Span:
    if isinstance(law.form, Products):
        return 0.0, law.scale
    values = law.evaluate(*np.meshgrid(*(np.linspace(*ends, 9) for ends in law.envelopes)))[0]
    return float(f"{values.min():.6g}"), float(f"{values.max():.6g}")


def _earliest_format(entries: Config) -> int:
    if entries["architecture"]["kind"] in _OF_FORMAT_3 or "gaps" in entries["inputs"][0]:
        return 3
    return 2 if "parts" in entries or "specimens" in (entries["band"] or {}) else 1


def _composed_entries(law: Multivariate) -> Config:
    x = [
        low + (high - low) * np.roll(_TEST_POINTS, i) for i, (low, high) in enumerate(law.envelopes)
    ]
    parts = [_entries_of(part) for part in law.parts]
    derived = [{key: part.pop(key) for key in ("lowering", "test_values")} for part in parts]
    return {
        "architecture": {"kind": type(law.form).__name__.lower(), "scale": law.scale}
        | asdict(law.form),
        "scaling": [asdict(scaling) for scaling in law.scalings],
        "inputs": [_quantity_entry(*pair) for pair in zip(law.inputs, law.envelopes)],
        "outputs": [_quantity_entry(law.output, _range_of(law))],
        "measure": law.measure,
        "region": law.region.reaches,
        "parts": parts,
        "test_values": {
            "inputs": np.array(x).tolist(),
            "value": law.evaluate(*x)[0].tolist(),
            "parts": derived,
        },
    }


def write_operator(law: Operator | Multivariate, folder: Path) -> Config:
    if isinstance(law, Operator):
        entries, tensors = _entries_of(law), _tensors_of(law)
    else:
        entries = _composed_entries(law)
        tensors = {
            k: x for i, part in enumerate(law.parts) for k, x in _tensors_of(part, f"{i}/").items()
        }
    arrays = {name: np.ascontiguousarray(array, dtype=float) for name, array in tensors.items()}
    files = {WEIGHTS: safetensors.numpy.save(arrays)}
    if find_spec("onnx"):
        from feml_zoo.checkpoints.onnx_export import to_onnx

        files[ONNX] = to_onnx(law)
    head = {"format_version": _earliest_format(entries), "kind": "operator"}
    return write_folder(folder, law.record, head | entries, files)


def _read_tensors(content: bytes, prefix: str = "") -> dict[str, dict[str, Array]]:
    try:
        tensors = safetensors.numpy.load(content)
    except (safetensors.SafetensorError, KeyError) as error:
        raise InputError(f"{WEIGHTS} cannot be read ({error}).") from None
    groups: dict[str, dict[str, Array]] = {"network": {}, "cubics": {}, "band": {}}
    for key, array in tensors.items():
        if not key.startswith(prefix):
            continue
        group, _, name = key.removeprefix(prefix).partition(".")
        if array.dtype != np.float64 or not np.isfinite(array).all():
            raise InputError(f"the tensor {key!r:.60} is not finite float64.")
        array.flags.writeable = False
        groups[group][name] = array
    return groups


def _read_curve(tensors: dict[str, Array], ends: Continuation) -> Piecewise:
    knots, rows = tensors["knots"], tensors["rows"]
    shaped = knots.ndim == 1 and 2 <= len(knots) <= MAX_PIECES + 1
    if not (shaped and rows.shape == (len(knots) + 1, 4) and (np.diff(knots) > 0).all()):
        raise InputError("its cubics have the wrong shape.")
    if (knots[0], knots[-1]) != (ends.low, ends.high) or rows[[0, -1], 2:].any():
        raise InputError("its cubics do not end where its network does.")
    return Piecewise(knots, rows)


def _read_posterior(band: Config | None, factors: Config, network: Network) -> Posterior | None:
    if band is None:
        return None
    posterior = Posterior(factors, **band)
    for name, factor in factors.items():
        if factor.shape[1:] != network.weights[name].shape or len(factor) > _MAX_BAND_RANK:
            raise InputError(f"the error band of {name!r} has the wrong shape.")
    return posterior


def stored_value_error(network: Network, stored: Config) -> float:
    """The largest relative miss of the values and slopes that travel with the weights."""
    if not 1 <= len(stored["input"]) <= 100:
        raise InputError("it must have from 1 to 100 test values.")
    with np.errstate(all="ignore"):
        pairs = zip(network.evaluate(stored["input"]), (stored["value"], stored["slope"]))
        return float(np.max([np.abs(a - b).max() / (np.abs(b).max() + 1e-300) for a, b in pairs]))


def _read_one(config: Config, tensors: dict[str, dict[str, Array]], **options: Json) -> Operator:
    shape = dict(config["architecture"])
    check_choice("architecture", shape["kind"], ARCHITECTURES)
    network = Network(
        ARCHITECTURES[shape.pop("kind")](**shape),
        tensors["network"],
        Scaling(**config["scaling"]),
        Continuation(**config["continuation"]),
    )
    if not stored_value_error(network, config["test_values"]) <= 1e-8:
        raise InputError("its weights do not give its stored test values.")
    (source,), (result,) = config["inputs"], config["outputs"]
    return Operator(
        network,
        _read_quantity(source),
        _read_quantity(result),
        source["envelope"],
        measure=config["measure"],
        increasing=bool(result["increasing"]),
        posterior=_read_posterior(config["band"], tensors["band"], network),
        gaps=source.get("gaps", ()),
        stored_curve=_read_curve(tensors["cubics"], network.continuation),
        **options,
    )


def _read_composed(config: Config, content: bytes, **options: Json) -> Multivariate:
    shape, stored = config["architecture"], config["test_values"]
    check_choice("architecture", shape["kind"], _FORMS)
    form = _FORMS[shape["kind"]](**{k: x for k, x in shape.items() if k not in ("kind", "scale")})
    parts = zip(config["parts"], stored["parts"], form.part_inputs, strict=True)
    law = Multivariate(
        form,
        tuple(
            _read_one(part | more, _read_tensors(content, f"{i}/"))
            for i, (part, more, _) in enumerate(parts)
        ),
        tuple(Scaling(**scaling) for scaling in config["scaling"]),
        float(shape["scale"]),
        tuple(map(_read_quantity, config["inputs"])),
        _read_quantity(config["outputs"][0]),
        tuple(
            (float(entry["envelope"][0]), float(entry["envelope"][1])) for entry in config["inputs"]
        ),
        Region(len(form.trends), config["region"]),
        config["measure"],
        **options,
    )
    if not np.allclose(law.evaluate(*stored["inputs"])[0], stored["value"], rtol=1e-8, atol=0):
        raise InputError("its weights do not give its stored test values.")
    return law


def read_operator(
    config: Config, folder: Path, figures: Path, outside: str
) -> Operator | Multivariate:
    with reading(folder):
        files = {name: read_listed(folder, name, entry) for name, entry in config["files"].items()}
        if _EXTERNAL_DATA in files.get(ONNX, b""):
            raise InputError(f"{ONNX} refers to external data, which a model may not.")
        options = {"outside": outside, "record": read_record(config, figures)}
        if "parts" in config:
            return _read_composed(config, files[WEIGHTS], **options)
        return _read_one(config, _read_tensors(files[WEIGHTS]), **options)
