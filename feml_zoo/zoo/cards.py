"""Model cards, generated from checkpoints. Whatever a checkpoint says is shown as plain text."""

import json
import re
from collections.abc import Sequence

from feml_zoo import units
from feml_zoo.checkpoints.folder import FIGURE_NAME
from feml_zoo.checkpoints.sources import versions_like
from feml_zoo.files import Json
from feml_zoo.materials.data_sheets import DataSheet
from feml_zoo.materials.driver import conditions_read
from feml_zoo.materials.material import Material
from feml_zoo.operators.forms import Named
from feml_zoo.operators.lowering import lowering_error
from feml_zoo.operators.model import Frozen, Model
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.record import MEASURES, Record, Section
from feml_zoo.text import fenced, markdown, printable

_BANNERS = {
    "synthetic": "**Synthetic data.** Learned from simulated tests, not from a real material.",
    "measured": "**Measured data.** Learned from laboratory tests.",
    "published tables": "**Measured data, from published tables.** A direct fit, with no solve.",
    "assumed": "**Assumed.** A table that was given to a recipe, not learned from its data.",
    "unstated": "**The author has not said whether the data are synthetic or measured.**",
}
_HUB_LICENCES = (
    r"mit|apache-2\.0|bsd|bsd-[23]-clause|bsd-3-clause-clear|bsl-1\.0|isc|zlib|unlicense|mpl-2\.0"
    r"|cc|cc0-1\.0|cc-by-(2\.0|2\.5|3\.0|4\.0)|cc-by-sa-[34]\.0|cc-by-nd-4\.0|cc-by-nc-[234]\.0"
    r"|cc-by-nc-nd-[34]\.0|cc-by-nc-sa-[234]\.0|gpl|gpl-[23]\.0|agpl-3\.0|lgpl|lgpl-(2\.1|3\.0)"
    r"|epl-[12]\.0|eupl-1\.[12]|afl-3\.0|artistic-2\.0|odbl|odc-by|pddl|openrail|etalab-2\.0"
    r"|cdla-sharing-1\.0|cdla-permissive-[12]\.0"
)
_FIRST = ("What was tested", "On records that it did not see", "Against the true law")
_TABLES = (
    "Tensile properties",
    "The law",
    "Stresses",
    "Stiffness and stability",
    "Learned constants",
    "Fit",
)
_LIMITS_IN_A_RECIPE = re.compile(r"^limits = \[\n.*?^\]\n", re.MULTILINE | re.DOTALL)
_METHOD = (
    "The method is that of Farsi, Bouziani and Ham, *Missing Physics Discovery through Fully "
    "Differentiable Finite Element-Based Machine Learning*, and of its archive, "
    "doi:10.5281/zenodo.21251671."
)


def _header(record: Record) -> str:
    """YAML for the Hub, written as JSON values so that no text can break out of it."""
    licence = record.licence.lower()
    entries: dict[str, Json] = {"library_name": "feml-zoo", "license": licence}
    if not re.fullmatch(_HUB_LICENCES, licence):
        name = re.sub(r"[^a-z0-9.]+", "-", licence).strip("-") or "unstated"
        entries |= {"license": "other", "license_name": name}
    entries["tags"] = ["constitutive-model", "finite-elements", "firedrake"]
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


def _table(rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(markdown(cell) for cell in row) + " |" for row in rows]
    return "\n".join([lines[0], "|" + "---|" * len(rows[0]), *lines[1:]])


def _figure(record: Record, name: str, caption: str) -> str:
    shown = name in record.figures and FIGURE_NAME.fullmatch(name)
    return f"![{markdown(caption)}]({name})" if shown else ""


def _span(law: Frozen) -> str:
    ranges = [
        f"{q.name} from {low:.4g} to {high:.4g} {q.unit}".removesuffix(" 1")
        for q, (low, high) in zip(law.inputs, law.envelopes)
    ]
    for low, high in law.gaps if isinstance(law, Operator) else ():
        ranges[0] += f", but not from {low:.4g} to {high:.4g}"
    return f"the covered region within {', '.join(ranges)}" if len(ranges) > 1 else ranges[0]


def _bands(law: Frozen) -> list[list[str]]:
    if not law.posterior:
        return [["Error band", "none"]]
    count = (law.posterior.specimens or {}).get("records")
    specimens = (
        f"95 %, from the scatter of {count} records"
        if count
        else "none: it needs two named records or more"
    )
    return [
        ["Error band", f"95 %, Laplace. {law.posterior.note}"],
        ["Band of specimens", specimens],
    ]


def _operator_facts(law: Frozen) -> list[list[str]]:
    rows = [
        ["Law", f"{law.output.symbol}({', '.join(q.symbol for q in law.inputs)})"],
        ["Input", ", ".join(q.label for q in law.inputs)],
        ["Output", law.output.label],
        ["Envelope", _span(law)],
        ["Continuation", law.continuation_summary()],
    ]
    if isinstance(law, Operator):
        value, slope = lowering_error(law.network, law.curve)
        cubics = (
            f"{len(law.curve.knots) - 1} cubic pieces, within {value:.1e} of the network's range "
            f"in value and {slope:.1e} in slope"
        )
        rows += [["Network", law.network.architecture.summary()], ["In UFL", cubics]]
    elif isinstance(law, Multivariate):
        trends = ", ".join(f"{t} in {q.symbol}" for q, t in zip(law.inputs, law.form.trends))
        rows += [["Network", law.form.summary()]]
        if type(law.form) is not Named:
            rows += [["Held to be" if isinstance(law.form, Named) else "By construction", trends]]
    return rows + _bands(law) + ([["Measure", MEASURES[law.measure]]] if law.measure else [])


def _material_facts(material: Material) -> list[list[str]]:
    rows = [
        ["Physics", material.summary],
        ["Measure", MEASURES[material.measure]],
        ["Stress unit", material.stress_unit or "not stated"],
    ]
    if density := material.record.density:
        rows.append(["Density", f"{density.value:g} kg/m³. {density.source}"])
    for slot, law in material.laws.items():
        if isinstance(law, Frozen):
            rows.append([slot, f"{law.name}@{law.version}; envelope: {_span(law)}"])
        else:
            rows.append([slot, _constant(material, slot)])
    return rows + [[name, _constant(material, name)] for name in material.constants]


def _constant(material: Material, name: str) -> str:
    value, slot = getattr(material, name), material.declared_slots.get(name)
    if slot is None or slot.unit == "1" or not isinstance(value, float | int):
        return _plain(value)
    own = {"MPa": material.stress_unit or "(stress unit)", "mm": material.length_unit or "mm"}
    unit = re.sub(r"\b(MPa|mm)\b", lambda match: own[match[0]], slot.unit)
    # A user's slot may name any unit of the right kind, which need not be the material's.
    is_known = not re.sub(r"MPa|mm|[sK]|[^A-Za-z]", "", slot.unit)
    return f"{_plain(value)} {unit}" if is_known else _plain(value)


def _names(record: Record) -> list[list[str]]:
    rows = [
        ["Family", record.family or ""],
        ["Also found as", ", ".join(record.designations or ())],
    ]
    return [row for row in rows if row[1]]


def _versions(record: Record) -> list[str]:
    return versions_like(record.name, record.version, record.description)


def _replacement(record: Record) -> str:
    newest = (_versions(record) or [record.version])[-1]
    if newest == record.version:
        return ""
    return f'**Version {newest} replaces this one:** `feml_zoo.load("{record.name}")` gives it.'


def _usage(model: Model) -> str:
    source = 'feml_zoo.load("path/to/this/folder")  # or hf://org/repo'
    if _versions(model.record):
        source = f'feml_zoo.load("{model.name}@{model.version}")'
    if isinstance(model, DataSheet):
        source += f".given(proof_stress=350, tensile_strength=480)  # {model.stress_unit}"
    if isinstance(model, Material):
        needs = {
            "temperature": ", temperature=T",
            "dt": ", dt=dt",
            "orientation": ", orientation=R",
        }
        options = "".join(text for name, text in needs.items() if name in conditions_read(model))
        lines = [
            f"material = {source}",
            f"solid = material.attach(u{options})  # u: a Firedrake displacement",
            "solve(solid.residual(v) == 0, u, bcs)",
            "solid.commit()",
        ]
        if not type(model).__module__.startswith("feml_zoo."):
            lines.insert(
                0, f"# Code is never stored: first import the class {type(model).__name__}."
            )
    else:
        assert isinstance(model, Frozen)
        at = ", ".join(f"{(low + high) / 2:.3g}" for low, high in model.envelopes)
        lines = [f"law = {source}", f"law({at})  # or an array, or UFL"]
        if [units.parse(q.unit).dimension for q in model.inputs] == [units.TEMPERATURE]:
            lines.append("law.check(T)  # after a solve: did the field stay in the envelope?")
    return fenced("\n".join(["import feml_zoo", "", *lines]), "python")


def _plain(value: Json) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{key} {_plain(item)}" for key, item in value.items())
    if isinstance(value, list):
        sentences = all(str(item).endswith(".") for item in value)
        return (" " if sentences else ", ").join(map(_plain, value)) or "none"
    return f"{float(f'{value:.4g}'):g}" if isinstance(value, float) else printable(value)


def _training(model: Model) -> list[str]:
    record, verdict = model.record, model.verdict
    shown = {
        key: value
        for key, value in record.training.items()
        if key not in ("history", "recipe", "seconds", "verdict", "warnings")
    }
    if not shown:
        return []
    recipe = _LIMITS_IN_A_RECIPE.sub("", str(record.training.get("recipe", "")))
    return [
        "## Training",
        markdown(verdict.summary) if verdict else "",
        _points([f"Try: {advice}" for advice in verdict.advice]) if verdict else "",
        _table([["Setting", "Value"], *([key, _plain(value)] for key, value in shown.items())]),
        _figure(record, "loss.png", "The loss during training"),
        fenced(recipe, "toml") if recipe else "",
    ]


def _points(lines: list[str]) -> str:
    return "\n".join(f"- {markdown(line)}" for line in lines)


def _verdict(model: Model) -> str:
    if (verdict := model.verdict) is None:
        return ""
    reasons = _points([f"Warning: {text}" for text in verdict.warnings])
    return f"**Verdict: {verdict.status}.**\n\n{reasons}".strip()


def _limits(model: Material | Frozen) -> list[str]:
    laws = list(model.operators.values()) if isinstance(model, Material) else [model]
    covered = [f"For the {law.output.name}, {_span(law)}." for law in laws]
    if isinstance(model, Material) and model.tested:
        covered = model.tested.sentences() + covered
    envelope = [
        "It warns outside its envelope, where it is continued, not known. That is:",
        _points(covered),
    ]
    return ["## Limits", _points(model.record.limits), *(envelope if covered else [])]


def _section(record: Record, section: Section) -> list[str]:
    return [
        f"## {markdown(section.title)}",
        markdown(section.text),
        _table(section.table) if section.table else "",
        _figure(record, section.figure, section.title),
        fenced(section.command, "sh") if section.command else "",
    ]


def card(model: Model) -> str:
    """What a person needs to choose it comes first, and what its trainer needs comes last."""
    assert isinstance(model, Material | Frozen)
    record = model.record
    facts = _material_facts(model) if isinstance(model, Material) else _operator_facts(model)

    def sections(titles: Sequence[str]) -> list[str]:
        own = [s for title in titles for s in record.sections if s.title == title]
        return [part for section in own for part in _section(record, section)]

    others = [s.title for s in record.sections if s.title not in (*_FIRST, *_TABLES)]
    opening = [markdown(record.description), _BANNERS[record.data.kind], _verdict(model)]
    has_failed = model.verdict is not None and model.verdict.status == "failed"
    parts = [
        _header(record),
        f"# {markdown(record.name)} {record.version}",
        _replacement(record),
        *(reversed(opening) if has_failed else opening),
        *sections(_FIRST),
        *_limits(model),
        *sections(_TABLES),
        "## The model",
        _figure(record, "law.png", "The model"),
        _table([["Property", "Value"], *_names(record), *facts]),
        "## Use",
        _usage(model),
        *sections(list(dict.fromkeys(others))),
        "## Credit",
        markdown(record.data.origin),
        markdown(record.data.credit),
    ]
    if record.data.licence:
        parts.append(f"Licence of the data: {markdown(record.data.licence)}.")
    parts += [f"Licence of the model: {markdown(record.licence)}.", _METHOD, *_training(model)]
    return "\n\n".join(part for part in parts if part) + "\n"
