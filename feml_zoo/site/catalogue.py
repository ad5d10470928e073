"""The site's first page. All that comes from a model is escaped here, and never meets MkDocs."""

from collections.abc import Mapping
from html import escape

import numpy as np

from feml_zoo.checkpoints.loading import Loaded
from feml_zoo.checkpoints.names import terms_of
from feml_zoo.materials.material import Material
from feml_zoo.site.curves import Plot
from feml_zoo.zoo.catalogue import NO_FAMILY, physics_of_law
from feml_zoo.zoo.properties import key_properties, stated_error, tested_range

_INTRODUCTION = (
    "<p>feml-zoo is a collection of material laws for finite element simulations. Each measured "
    "one was learned from tests, and scored on records that it had not seen, beside the best "
    "textbook law. It has an error band, and warns where its tests end. Open a model to read its "
    "evidence and its limits, and to download it for Abaqus, CalculiX, LS-DYNA or a spreadsheet. "
    "To learn a law "
    'from your own tests, follow the <a href="tutorial.html">tutorial</a>.</p>'
)
_WIDTH, _HEIGHT = 240, 70


def _physics_of(model: Loaded) -> str:
    return model.physics if isinstance(model, Material) else physics_of_law(model.output.name)


def _data_of(model: Loaded) -> str:
    return model.record.data.kind.replace("published tables", "measured")


def _choices(name: str, label: str, values: set[str]) -> str:
    options = "".join(f"<option>{escape(value)}</option>" for value in sorted(values))
    options = f'<option value="">any</option>{options}'
    return f'<label>{label} <select id="{name}">{options}</select></label>'


def _sketch(plot: Plot) -> str:
    """Up to five of its lines, within the envelope, with no axes."""
    lines = [np.array([one.x, one.y], float).T for one in plot.slices]
    with np.errstate(all="ignore"):
        lines = [np.where(plot.logarithmic, np.log(line), line) for line in lines]
    lines = [np.where(np.c_[one.inside], line, np.nan) for one, line in zip(plot.slices, lines)]
    lines = [line for line in lines if np.isfinite(line).all(axis=1).sum() > 1]
    if not (lines := lines[:: 1 + (len(lines) - 1) // 5] if lines else []):
        return ""
    known = np.vstack(lines)[np.isfinite(np.vstack(lines)).all(axis=1)]
    low, size, path = known.min(axis=0), np.ptp(known, axis=0), ""
    for line in lines:
        shares, pen = (line - low) / np.where(size, size, 1), "M"
        for x, y in shares * [_WIDTH - 4, 4 - _HEIGHT] + [2, _HEIGHT - 2]:
            path += f"{pen}{x:.0f},{y:.1f}" if np.isfinite(x + y) else ""
            pen = "L" if np.isfinite(x + y) else "M"
    axes = escape(f"{plot.up} against {plot.across}")
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{axes}">'
        f'<path d="{path}"/></svg><small>{axes}</small>'
    )


def _tile(page: str, model: Loaded, plots: list[Plot]) -> str:
    record, verdict = model.record, f" · {model.verdict.status} fit" if model.verdict else ""
    physics, data = escape(_physics_of(model)), escape(_data_of(model))
    names = [model.name, record.family or "", *(record.designations or ())]
    terms = " ".join(sorted(terms_of(names, record.description)))
    facts = ["; ".join(key_properties(model)), "; ".join(tested_range(model)), stated_error(model)]
    return (
        f'<a class="tile" href="models/{page}/index.html" data-physics="{physics}" '
        f'data-data="{data}" data-terms="{terms}"><b>{escape(model.name)}</b>'
        f"<small>{escape(model.version)} · {physics} · {data}{verdict}</small>"
        f"<span>{escape(record.description)}</span>{_sketch(plots[0]) if plots else ''}"
        f"<ul>{''.join(f'<li>{escape(fact)}</li>' for fact in facts if fact)}</ul></a>"
    )


def catalogue(models: Mapping[str, Loaded], plots: Mapping[str, list[Plot]]) -> str:
    """Both are by the name of each page."""
    families: dict[str, list[str]] = {}
    for page, model in models.items():
        families.setdefault(model.record.family or NO_FAMILY, []).append(
            _tile(page, model, plots[page])
        )
    sections = "".join(
        f'<section class="family"><h2>{escape(family.capitalize())}</h2>'
        f'<div class="tiles">{"".join(families[family])}</div></section>'
        for family in sorted(families, key=lambda family: (family == NO_FAMILY, family))
    )
    return (
        _INTRODUCTION
        + '<div class="controls" id="filters"><label>Material <input id="material" type="search" '
        'placeholder="titanium, 304 stainless"></label>'
        + _choices("physics", "Physics", set(map(_physics_of, models.values())))
        + _choices("data", "Data", set(map(_data_of, models.values())))
        + f'</div><p id="count" aria-live="polite"></p>{sections}'
    )
