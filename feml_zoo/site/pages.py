"""A model's page, and the reference. All that comes from a model is escaped here, and never meets
MkDocs."""

import inspect
import json
import re
from collections.abc import Callable
from html import escape

from markdown_it import MarkdownIt

import feml_zoo
from feml_zoo.checkpoints.loading import Loaded
from feml_zoo.errors import MissingExtraError
from feml_zoo.materials.data_sheets import DataSheet
from feml_zoo.materials.tensile_curves import FADING, LEGENDRE, NODES
from feml_zoo.operators.region import directions
from feml_zoo.site.downloads import Downloads
from feml_zoo.text import fenced

_DOI = re.compile(r"doi:(10\.\d{4,9}/[\w./()-]*\w)")
_MEMBERS = (
    "DataSheet",
    "Operator",
    "Multivariate",
    "Material",
    "LoadStepper",
    "Trainable",
    "Parameter",
)


def with_linked_dois(html: str) -> str:
    """In text that has been escaped, outside its tags and its code."""
    parts = re.split(r"(<code.*?</code>|<a .*?</a>|<[^>]*>)", html, flags=re.DOTALL)
    parts[::2] = (_DOI.sub(r'<a href="https://doi.org/\1">doi:\1</a>', text) for text in parts[::2])
    return "".join(parts)


def _form_of(model: DataSheet, source: str) -> str:
    assert model.curves
    family = model.curves.stored() | {"modulus": model.modulus, "unit": model.stress_unit}
    family |= {"nodes": NODES.tolist(), "legendre": LEGENDRE.tolist(), "fading": FADING.tolist()}
    family |= {"directions": [directions(size).tolist() for size in (2, 3)], "source": source}
    unit = escape(model.stress_unit or "")
    fields = {
        "proof": f"Proof stress ({unit})",
        "strength": f"Tensile strength ({unit})",
        "elongation": "Uniform elongation, if known (0.15 for 15 %)",
    }
    inputs = "".join(
        f'<label>{label} <input id="{name}" type="number" step="any"></label>'
        for name, label in fields.items()
    )
    return (
        f'<h2>Your steel</h2><div id="given" data-family="{escape(json.dumps(family))}">'
        f'<div class="controls">{inputs}</div></div>'
    )


def model_page(page: str, model: Loaded, source: str, downloads: Downloads) -> str:
    renderer = MarkdownIt("commonmark", {"html": False}).enable("table")
    card = with_linked_dois(
        renderer.render(model.card.partition("\n---\n")[2].strip().partition("\n")[2])
    )
    lead, heading, rest = re.split(r"(<h2>|<p><img)", card + "<h2>", maxsplit=1)
    links = "".join(
        f'<li><a class="file" download href="{escape(name)}">{escape(name)}</a> {purpose}</li>'
        for name, purpose in downloads.files.items()
    )
    plot = f'<div id="plot" data-page="{page}"></div>'
    if isinstance(model, DataSheet) and model.curves:
        plot = _form_of(model, source)
    return (
        f"{lead}<pre><code>{escape(f'feml_zoo.load({source!r})')}</code></pre>{plot}"
        f'<h2>Downloads</h2><p>{escape(downloads.words)}</p><ul class="files">{links}</ul>'
        + (heading + rest).removesuffix("<h2>")
    )


def _entry(name: str, thing: Callable[..., object], level: str) -> str:
    try:
        parts = [
            p.replace(annotation=p.empty) for p in inspect.signature(thing).parameters.values()
        ]
        call = name + str(inspect.Signature([p for p in parts if p.name not in ("self", "record")]))
    except (TypeError, ValueError):
        call = name
    call = re.sub(r" at 0x\w+", "", call)
    return (
        f"{level} {name}\n\n{fenced(call, 'python')}\n\n"
        f"{fenced(inspect.getdoc(thing) or '', 'text')}\n"
    )


def reference() -> str:
    """In Markdown, from the docstrings."""
    parts = ["# Reference\n"]
    for name in sorted(dir(feml_zoo), key=str.lower):
        try:
            thing = getattr(feml_zoo, name)
        except MissingExtraError as error:
            parts.append(f"## {name}\n\n{fenced(error)}\n")
            continue
        if inspect.isfunction(thing) or inspect.isclass(thing):
            parts.append(_entry(name, thing, "##"))
        for own, member in vars(thing).items() if name in _MEMBERS else ():
            if inspect.isfunction(member) and member.__doc__ and not own.startswith("_"):
                parts.append(_entry(f"{name}.{own}", member, "####"))
    return "\n".join(parts)
