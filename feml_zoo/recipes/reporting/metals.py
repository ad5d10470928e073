"""What an engineer looks for first on a metal's card."""

import numpy as np
from matplotlib.axes import Axes

from feml_zoo.arrays import Array
from feml_zoo.data.tensile import TensileProperties, tensile_properties
from feml_zoo.materials.learning import slot_giving
from feml_zoo.materials.material import Material
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.record import Section
from feml_zoo.recipes.reporting.evidence import Compared, Evidence, condition
from feml_zoo.text import plot_label, rounded
from feml_zoo.zoo.figures import panels, png

_STRAINS = (0, 0.002, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.75, 1, 1.5, 2)
_MOST_ROWS = 8
_LEVEL = 1e-3  # of the peak: a smaller rise over the last tenth of a record is its top
_GIGAPASCALS = {"MPa": 1e-3, "Pa": 1e-9}


def _of_record(one: Compared) -> tuple[Array, Array]:
    extent, area = one.group.as_stress() or (1, 1)
    return one.specimen.curve.displacement / extent, one.specimen.curve.force / area


def _of_model(material: Material, one: Compared, end: float) -> tuple[Array, Array]:
    strain, s = np.geomspace(1e-5, end, 240), one.specimen
    rate = s.rate or (
        _of_record(one)[0].max() / s.columns["time"][-1] if "time" in s.columns else 1e-3
    )
    result = material.quiet().homogeneous(
        "uniaxial",
        strain,
        times=strain / rate,
        temperature=s.temperature or s.columns.get("temperature", [293.15])[0],
        adiabatic=one.group.adiabatic,
        direction=one.group.axis,
    )
    return strain, result.nominal_stress


def law_table(law: Operator) -> Evidence:
    p = np.array([x for x in _STRAINS if x < 0.97 * law.envelope[1]] + [law.envelope[1]])
    quiet, unit = law.quiet(), law.output.unit
    bands = [np.ptp(quiet.band(p), axis=0) / 2 if law.posterior else 1e-3 * quiet(p)]
    rows = [["Plastic strain", f"Yield stress ({unit})", "95 % band of the mean"]]
    if law.posterior and law.posterior.specimens:
        bands.append(np.ptp(quiet.band(p, of="specimen"), axis=0) / 2)
        rows[0].append("of one more specimen")
        text = ""
    else:
        text = "There is no band of specimens: that needs two records or more."
    for x, y, *halves in zip(p, quiet(p), *bands):
        rows.append([f"{x:.4g}", rounded(y, halves[0]), *(f"± {rounded(h, h)}" for h in halves)])
    return Evidence(Section("The law", text, rows))


def _properties(strain: Array, stress: Array, young: float | None = None) -> TensileProperties:
    """Without a strength, if the force still rises as the curve ends."""
    found = tensile_properties(strain, stress, young)
    last_tenth = stress[strain > 0.9 * strain.max()]
    slope = (
        np.polyfit(np.linspace(0, 1, len(last_tenth)), last_tenth, 1)[0]
        if len(last_tenth) > 1
        else np.inf
    )
    if strain[stress.argmax()] > 0.97 * strain.max() and slope > _LEVEL * stress.max():
        return found._replace(tensile_strength=np.nan, uniform_elongation=np.nan)
    return found


def _draw(
    axes: Axes, colour: int, suffix: str, alike: list[Compared], model: tuple[Array, Array]
) -> None:
    for i, (x, y) in enumerate(map(_of_record, alike)):
        label = None if i else plot_label(f"records{suffix}")
        axes.plot(100 * x, y, f"C{colour}", linewidth=0.7, alpha=0.7, label=label)
    (strain, stress), first = model, alike[0]
    even = slice(int(stress.argmax()) + 1)
    axes.plot(
        100 * strain[even], stress[even], "k", label=None if colour else "model, up to necking"
    )
    if not first.group.shape.is_point:
        extent, area = first.group.as_stress() or (1, 1)
        label = None if colour else "simulated specimen"
        axes.plot(100 * first.x / extent, first.y / area, "k--", label=label)


def _tensile_table(material: Material, conditions: dict[str, list[Compared]]) -> Evidence:
    unit = str(material.stress_unit)
    factors = np.array([_GIGAPASCALS.get(unit, 1.0), 1, 1, 100])
    titles = [f"E ({'GPa' if unit in _GIGAPASCALS else unit})", f"0.2 % proof stress ({unit})"]
    table = [["", *titles, f"Tensile strength ({unit})", "Uniform elongation (%)"]]
    metrics: dict[str, float] = {}
    figure, (axes,) = panels(size=(7.0, 4.4))
    for colour, (name, alike) in enumerate(conditions.items()):
        records = [_of_record(one) for one in alike]
        each = np.array([_properties(*record) for record in records])
        strain, stress = _of_model(material, alike[0], max(x.max() for x, _ in records))
        model = _properties(strain, stress, stress[0] / strain[0])
        known = np.ma.masked_invalid(each)
        spread = known.std(axis=0).filled(0) if len(alike) > 2 else np.zeros(4)
        sizes = np.fmax(np.abs(model), known.max(axis=0).filled(0))
        doubts = np.maximum(spread * [0, 1, 1, 1], sizes * [0.01, 0.005, 0.005, 0.03])
        suffix = name.removeprefix("tension") if len(conditions) > 1 else ""
        rows = [(f"Model{suffix}", np.array(model))]
        if len(conditions) == 1 and len(alike) <= _MOST_ROWS:
            rows += zip([one.specimen.name for one in alike], each)
        else:
            rows.append(
                (f"Median of {len(alike)} records{suffix}", np.ma.median(known, 0).filled(np.nan))
            )
        for title, values in rows:
            cells = zip(values * factors, doubts * factors)
            table.append(
                [
                    title,
                    *(rounded(x, doubt) if np.isfinite(x) else "not reached" for x, doubt in cells),
                ]
            )
        metrics = metrics or {key: x for key, x in model._asdict().items() if np.isfinite(x)}
        _draw(axes, colour, suffix, alike, (strain, stress))
    axes.set(xlabel="engineering strain (%)", ylabel=f"engineering stress ({unit})")
    axes.legend(fontsize=8)
    text = "A record's E is its slope from 10 to 35 % of its peak, or lower if it yields early."
    return Evidence(Section("Tensile properties", text, table, "tension.png"), metrics, png(figure))


def metal_tables(material: Material, curves: list[Compared]) -> list[Evidence]:
    """For a material with a yield stress: its properties in any tensile tests, and that law."""
    name = slot_giving(material.declared_slots, "yield stress")
    if name not in material.slots or not curves:
        return []
    conditions: dict[str, list[Compared]] = {}
    for one in curves:
        gauged = one.group.shape.is_point or (one.group.gauge_length and one.group.as_stress())
        if gauged and condition(one).startswith("tension") and not one.specimen.curve.turns:
            conditions.setdefault(condition(one), []).append(one)
    tables = [_tensile_table(material, conditions)] if 0 < len(conditions) <= _MOST_ROWS else []
    law = material.laws[name]
    if isinstance(law, Operator) and law.input.unit == "1":
        tables.append(law_table(law))
    return tables
