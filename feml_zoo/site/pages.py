"""The site's own pages. All that comes from a model is escaped here, and never meets MkDocs."""

import inspect
import re
from collections.abc import Callable, Sequence
from html import escape

from markdown_it import MarkdownIt

import feml_zoo
from feml_zoo.checkpoints.loading import Loaded
from feml_zoo.errors import MissingExtraError
from feml_zoo.materials.material import Material
from feml_zoo.text import fenced
from feml_zoo.zoo.catalogue import physics_of_law

_MEMBERS = ("Operator", "Multivariate", "Material", "LoadStepper", "Trainable", "Parameter")


def physics_of(model: Loaded) -> str:
    return model.physics if isinstance(model, Material) else physics_of_law(model.output.name)


def _data_of(model: Loaded) -> str:
    return model.record.data.kind.replace("published tables", "measured")


def _choices(name: str, label: str, values: set[str]) -> str:
    options = "".join(f"<option>{escape(value)}</option>" for value in sorted(values))
    return (
        f'<label>{label} <select id="{name}"><option '
        f'value="">any</option>{options}</select></label>'
    )


def catalogue(models: dict[str, Loaded]) -> str:
    """From each page's name to its model."""
    tiles = []
    for page, model in models.items():
        verdict = f" · {model.verdict.status} fit" if model.verdict else ""
        physics, data = escape(physics_of(model)), escape(_data_of(model))
        tiles.append(
            f'<a class="tile" href="models/{page}/index.html" data-physics="{physics}" '
            f'data-data="{data}">'
            f"<b>{escape(model.name)}</b><small>{escape(model.version)} · {physics} · "
            f"{data}{verdict}</small>"
            f"<span>{escape(model.record.description)}</span></a>"
        )
    return (
        '<div class="controls"><label>Material <input id="material" type="search" '
        'placeholder="steel, foam, Ti"></label>'
        + _choices("physics", "Physics", set(map(physics_of, models.values())))
        + _choices("data", "Data", set(map(_data_of, models.values())))
        + f'</div><p id="count" aria-live="polite"></p><div id="tiles">{"".join(tiles)}</div>'
    )


def model_page(page: str, model: Loaded, source: str, downloads: Sequence[str]) -> str:
    renderer = MarkdownIt("commonmark", {"html": False}).enable("table")
    card = renderer.render(model.card.partition("\n---\n")[2].strip().partition("\n")[2])
    lead, heading, rest = re.split(r"(<h2>|<p><img)", card + "<h2>", maxsplit=1)
    links = " ".join(
        f'<a class="file" download href="{escape(n)}">{escape(n)}</a>' for n in downloads
    )
    return (
        f"{lead}<pre><code>{escape(f'feml_zoo.load({source!r})')}</code></pre>"
        f'<div id="plot" data-page="{page}"></div><h2>Downloads</h2><p>{links or "None."}</p>'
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
