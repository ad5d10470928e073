"""Model cards, generated from checkpoints. Whatever a checkpoint says is shown as plain text."""

import json
import re
from typing import Any

from feml_zoo import units
from feml_zoo.checkpoints.folder import FIGURE_NAME
from feml_zoo.materials.material import Material
from feml_zoo.operators.lowering import lowering_error
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.record import MEASURES, Record
from feml_zoo.text import fenced, markdown, printable

_BANNERS = {
    "synthetic": "**Synthetic data.** Learned from simulated tests, not from a real material.",
    "measured": "**Measured data.** Learned from laboratory tests.",
    "published tables": "**Measured data, from published tables.** A direct fit, with no solve.",
    "unstated": "**The author has not said whether the data are synthetic or measured.**",
}
_METHOD = (
    "The method is that of Farsi, Bouziani and Ham, *Missing Physics Discovery through Fully "
    "Differentiable Finite Element-Based Machine Learning*, and of its archive, "
    "doi:10.5281/zenodo.21251671."
)


def _header(record: Record) -> str:
    """YAML for the Hub, written as JSON values so that no text can break out of it."""
    licence = record.licence.lower()
    known = re.fullmatch(r"mit|apache-2\.0|bsd-[23]-clause|cc0-1\.0|cc-by-4\.0|gpl-3\.0", licence)
    entries: dict[str, Any] = {
        "library_name": "feml-zoo",
        "license": licence if known else "other",
        "tags": ["constitutive-model", "finite-elements", "firedrake"],
    }
    if record.metrics:
        result = {
            "task": {"type": "tabular-regression"},
            "dataset": {"type": record.data.kind.replace(" ", "-"), "name": record.data.kind},
            "metrics": [
                {"type": re.sub(r"[^\w.]", "_", name), "value": float(f"{value:.4g}")}
                for name, value in record.metrics.items()
            ],
        }
        entries["model-index"] = [{"name": record.name, "results": [result]}]
    return "\n".join(["---", *(f"{k}: {json.dumps(v)}" for k, v in entries.items()), "---"])


def _table(rows: list[list[Any]]) -> str:
    lines = ["| " + " | ".join(markdown(cell) for cell in row) + " |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])


def _figure(record: Record, name: str, caption: str) -> str:
    shown = name in record.figures and FIGURE_NAME.fullmatch(name)
    return f"![{markdown(caption)}]({name})" if shown else ""


def _span(law: Operator) -> str:
    unit = "" if law.input.unit == "1" else f" {law.input.unit}"
    return f"{law.input.name} from {law.envelope[0]:.4g} to {law.envelope[1]:.4g}{unit}"


def _operator_facts(law: Operator) -> list[list[Any]]:
    value, slope = lowering_error(law.network, law.curve)
    rows = [
        ["Law", f"{law.output.symbol}({law.input.symbol})"],
        ["Input", law.input.label],
        ["Output", law.output.label],
        ["Envelope", _span(law)],
        ["Continuation", law.network.continuation.summary()],
        ["Network", law.network.architecture.summary()],
        [
            "In UFL",
            f"{len(law.curve.knots) - 1} cubic pieces, within {value:.1e} of the network's range "
            f"in value and {slope:.1e} in slope",
        ],
        ["Error band", f"95 %, Laplace. {law.posterior.note}" if law.posterior else "none"],
    ]
    return rows + ([["Measure", MEASURES[law.measure]]] if law.measure else [])


def _material_facts(material: Material) -> list[list[Any]]:
    rows = [
        ["Physics", material.summary],
        ["Measure", MEASURES[material.measure]],
        ["Stress unit", material.stress_unit or "not stated"],
    ]
    for slot, law in material.laws.items():
        pinned = isinstance(law, Operator)
        rows.append([slot, f"{law.name}@{law.version}; envelope: {_span(law)}" if pinned else law])
    return rows + [[name, getattr(material, name)] for name in material.constants]


def _usage(model: Any) -> str:
    source = f'feml_zoo.load("{model.name}@{model.version}")  # or its folder, or hf://org/repo'
    if isinstance(model, Material):
        lines = [
            f"material = {source}",
            "solid = material.attach(u)  # u: a Firedrake displacement",
            "solve(solid.residual(v) == 0, u, bcs)",
            "solid.commit()",
        ]
    else:
        lines = [f"law = {source}", f"law({sum(model.envelope) / 2:.3g})  # or an array, or UFL"]
        if units.parse(model.input.unit).dimension == units.TEMPERATURE:
            lines.append("law.check(T)  # after a solve: did the field stay in the envelope?")
    return fenced("\n".join(["import feml_zoo", "", *lines]), "python")


def _plain(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_plain(item)}" for key, item in value.items())
    if isinstance(value, list):
        sentences = all(str(item).endswith(".") for item in value)
        return (" " if sentences else ", ").join(map(_plain, value)) or "none"
    return f"{value:.4g}" if isinstance(value, float) else printable(value)


def _training(record: Record) -> list[str]:
    shown = {
        key: value
        for key, value in record.training.items()
        if key not in ("history", "recipe", "seconds")
    }
    if not shown:
        return []
    return [
        "## Training",
        _table([["Setting", "Value"], *([key, _plain(value)] for key, value in shown.items())]),
        _figure(record, "loss.png", "The loss during training"),
        fenced(record.training["recipe"], "toml") if "recipe" in record.training else "",
    ]


def card(model: Any) -> str:
    record: Record = model.record
    facts = _material_facts(model) if isinstance(model, Material) else _operator_facts(model)
    parts = [
        _header(record),
        f"# {markdown(record.name)} {record.version}",
        _BANNERS[record.data.kind],
        markdown(record.description),
        _figure(record, "law.png", "The model"),
        _table([["Property", "Value"], *facts]),
        "## Use",
        _usage(model),
    ]
    for section in record.sections:
        parts += [
            f"## {markdown(section.title)}",
            markdown(section.text),
            _table(section.table) if section.table else "",
            _figure(record, section.figure, section.title),
            fenced(section.command, "sh") if section.command else "",
        ]
    parts += _training(record)
    limits = [*record.limits, "Outside an envelope a law is continued, not known."]
    parts += ["## Limits", "\n".join(f"- {markdown(limit)}" for limit in limits), "## Credit"]
    parts += [markdown(record.data.origin), markdown(record.data.credit)]
    if record.data.licence:
        parts.append(f"Licence of the data: {markdown(record.data.licence)}.")
    parts += [f"Licence of the model: {markdown(record.licence)}.", _METHOD]
    return "\n\n".join(part for part in parts if part) + "\n"
