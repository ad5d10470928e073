"""A recipe's simulation set beside its data: a plot, and the misfit of each record."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import to_hex

from feml_zoo.arrays import Array
from feml_zoo.operators.record import Section
from feml_zoo.recipes.reading.heating import Heating
from feml_zoo.recipes.reporting.drawings import Drawing
from feml_zoo.recipes.reporting.evidence import Compared, Report, condition, rms
from feml_zoo.text import plot_label
from feml_zoo.zoo.figures import grid, panels, png

_WHOLES = {"plain": "its peak", "creep": "its duration", "magnitude": "each value", "phase": ""}
_IN_A_LEGEND = 16
_NAMED = 8  # records, beyond which a plot and a table go by their conditions


@dataclass(frozen=True)
class FieldComparison:
    simulated: Array
    measured: Array
    notes: list[str]


def _left_out(name: str, held_out: bool) -> str:
    return f"{plot_label(name)} (left out)" if held_out else plot_label(name)


def _draw_curves(axes: Axes, curves: list[Compared]) -> None:
    keys, few = curves[0].group.keys, len(curves) <= _NAMED
    is_sweep = curves[0].group.is_sweep
    names = [
        _left_out(
            condition(c).rpartition(", ")[2]
            if is_sweep
            else (c.specimen.name if few else condition(c)) + c.part,
            c.specimen.held_out,
        )
        for c in curves
    ]
    order = list(dict.fromkeys(names))
    is_true = "true_stress" in keys and not (curves[0].labels or curves[0].specimen.curve.turns)
    is_true = is_true and curves[0].group.shape.is_point and curves[0].group.mode == "uniaxial"

    def shown(x: Array, y: Array) -> tuple[Array, Array]:
        """In the measure that the records are written in."""
        if curves[0].axes == "creep":
            return y[y > 0], x[y > 0]
        sign = curves[0].group.sign
        return (sign * np.log1p(sign * x), y * (1 + sign * x)) if is_true else (x, y)

    colours = [f"C{i}" for i in range(10)]
    if len(order) > len(colours):
        colours = [
            to_hex(colour) for colour in colormaps["turbo"](np.linspace(0.05, 0.95, len(order)))
        ]
    for i, (c, name) in enumerate(zip(curves, names)):
        record = c.specimen.curve
        if few and not record.turns:
            axes.plot(*shown(*record.raw), ":", color="0.6", label=None if i else "as recorded")
        label = name if names.index(name) == i and len(order) <= _IN_A_LEGEND else None
        measured = c.measured if c.labels else (record.displacement, record.force)
        axes.plot(*shown(*measured), color=colours[order.index(name)], linewidth=0.9, label=label)
    for i, c in enumerate(curves):
        axes.plot(
            *shown(c.x, c.y),
            "k--",
            linewidth=1.3 if few else 0.7,
            label=None if i else "simulation",
        )
    if curves[0].group.shape.is_point:
        kind = "true" if is_true else "engineering"
        usual = f"{kind} strain", f"{kind} stress ({keys.unit('MPa')})"
    else:
        usual = f"displacement ({keys.unit('mm')})", f"force ({keys.unit('N')})"
    across, up = curves[0].labels or usual
    axes.set(xlabel=across, ylabel=up)
    if is_sweep:
        axes.set(xscale="log", yscale="log" if curves[0].axes == "magnitude" else "linear")
    if curves[0].axes == "creep":
        axes.set(xlabel=up, ylabel=across)


def _draw_group(axes: Axes, curves: list[Compared]) -> None:
    _draw_curves(axes, curves)
    peaks = [np.max(line.get_ydata(), initial=0) for line in axes.lines]
    if max(peaks) > 30 * min(peaks) > 0 and not curves[0].labels:
        axes.set(yscale="log", ylim=(0.5 * min(peaks), 1.3 * max(peaks)))
    if len(axes.get_legend_handles_labels()[1]) > _NAMED + 2:
        axes.legend(fontsize=7, loc="center left", bbox_to_anchor=(1, 0.5))
    else:
        axes.legend(fontsize=7)
    axes.set_title(
        condition(curves[0]).partition(", ")[0] if curves[0].group.shape.is_point else ""
    )


def _draw_start(axes: Axes, whole: Axes, curves: list[Compared]) -> None:
    _draw_curves(axes, curves)
    end = max(c.x[-1] for c in curves)
    whole.set_xlim(-0.03 * end, 1.15 * end)
    halfway = [np.interp(0.5 * c.y.max(), np.maximum.accumulate(c.y), c.x) for c in curves]
    knee = min(8 * np.median(halfway), end / 3)
    top = 1.3 * max(np.interp(knee, c.x, c.y) for c in curves)
    axes.set(xlim=(-0.1 * knee, knee), ylim=(0, top), title="The start")


def _rows(curves: list[Compared]) -> list[list[str]]:
    by_name: dict[tuple[str, bool], list[Compared]] = {}
    for c in curves:
        name = c.specimen.name if len(curves) <= 2 * _NAMED else condition(c)
        if sum(other.specimen.name == name and other.part == c.part for other in curves) > 1:
            name = f"{name}: {condition(c)}"
        by_name.setdefault((name + c.part, c.specimen.held_out), []).append(c)
    rows = []
    for (name, held_out), alike in by_name.items():
        notes = [note for c in alike for note in c.specimen.curve.notes]
        if len(alike) > 1:  # their numbers differ from one record to the next
            name += f" ({len(alike)} records)"
            notes = [note.split(" of ")[0].split(" (")[0] for note in notes]
        share = rms([c.share for c in alike])
        misfit = f"{100 * share:.2f} % of {_WHOLES[alike[0].axes]}"
        if alike[0].axes == "phase":
            misfit = f"{np.degrees(share):.2f}°"
        rows.append([name, _role(held_out), misfit, "; ".join(dict.fromkeys(notes))])
    return rows


def _role(held_out: bool) -> str:
    return "validation" if held_out else "training"


def _of_the_machine(curves: list[Compared]) -> str:
    for c in curves:
        if c.specimen.compliance is not None:
            compliance = c.specimen.compliance / c.group.keys.convert("1 mm/kN", "mm/kN")
            return (
                f" The machine's compliance, from the crosshead and the extensometer, is "
                f"{compliance:.2g} mm/kN. Once the extensometer is off, the gauge takes the same "
                "share of the bar's stretch as before, and all of it in the neck."
            )
    return ""


def _by_panel(curves: list[Compared]) -> list[list[Compared]]:
    """One for each table of the recipe; or for each of its rates, if it has many conditions."""
    crowded, found = len(set(map(condition, curves))) > _IN_A_LEGEND, dict[object, list[Compared]]()
    for c in sorted(curves, key=lambda c: c.specimen.temperature or 0) if crowded else curves:
        found.setdefault((id(c.group), crowded and c.specimen.rate, c.axes), []).append(c)
    return list(found.values())


def mechanical_report(
    curves: list[Compared],
    unsimulated: list[str],
    fields: Sequence[FieldComparison] = (),
    drawings: Sequence[Drawing] = (),
) -> Report:
    groups = _by_panel(curves)
    zoomed = [len(groups) <= 2 and not group[0].specimen.curve.turns for group in groups]
    lateral = [(c, *c.lateral) for c in curves if c.lateral is not None]
    count = len(groups) + sum(zoomed) + min(len(lateral), 1) + len(fields) + len(drawings)
    figure, all_axes = grid(count, size=(5.8, 4.3))
    axes = iter(all_axes)
    misfits: dict[str, list[float]] = {}
    for group, zoom in zip(groups, zoomed):
        _draw_group(panel := next(axes), group)
        if zoom:
            _draw_start(next(axes), panel, group)
    for c in curves:
        misfits.setdefault(f"{_role(c.specimen.held_out)}_rmse_over_peak", []).append(c.share)
    if lateral:
        panel = next(axes)
        for c, simulated, measured in lateral:
            x = c.x if c.labels else c.group.sign * c.x
            panel.plot(x, measured, ".", x, simulated, "k--")
            panel.set(
                xlabel=c.labels[0] if c.labels else "engineering strain", ylabel="lateral strain"
            )
            misfits.setdefault("lateral_strain_rmse", []).append(rms(simulated - measured))
    table = [["Record", "Role", "RMS misfit", "Corrections"], *_rows(curves)]
    for n, one in enumerate(fields, 1):
        panel, unit, miss = next(axes), drawings[0].unit, rms(one.simulated - one.measured)
        misfits.setdefault("field_rmse", []).append(miss)
        table.append([f"field {n}", "training", f"{miss:.3g} {unit}", "; ".join(one.notes)])
        panel.plot(one.measured.ravel(), one.simulated.ravel(), ".", markersize=2)
        panel.axline((0, 0), slope=1, color="k", linewidth=0.5)
        panel.set(xlabel=f"measured displacement ({unit})", ylabel=f"simulated ({unit})")
    for drawing in drawings:
        drawing.draw(next(axes))
    text = " ".join(drawing.words for drawing in drawings) or curves[0].group.shape.words()
    section = Section(
        "Fit", " ".join([text + _of_the_machine(curves), *unsimulated]), table, "fit.png"
    )
    metrics = {name: rms(values) for name, values in misfits.items()}
    return Report(section, metrics, png(figure), curves, unsimulated)


def thermal_report(heated: Heating, simulated: Array, left_out: Array, drawing: Drawing) -> Report:
    """``simulated`` has one row for each step, and one column for each sensor."""
    figure, (axes, shape) = panels(2, size=(6.2, 4.4))
    table = [["Sensor", "Role", "RMS misfit"]]
    for name, data, model, out in zip(heated.sensors, heated.readings.T, simulated.T, left_out):
        (line,) = axes.plot(heated.steps, model, label=_left_out(name, out))
        axes.plot(heated.steps, data, ".", color=line.get_color(), markersize=3)
        table.append([name, _role(out), f"{rms(model - data):.3g} K"])
    axes.set(xlabel="time (s)", ylabel="temperature (K)", title="Measured (dots) and simulated")
    axes.legend()
    drawing.draw(shape)
    misses = simulated - heated.readings
    metrics = {"temperature_rmse": rms(misses[:, ~left_out])}
    if left_out.any():
        metrics["validation_temperature_rmse"] = rms(misses[:, left_out])
    return Report(Section("Fit", drawing.words, table, "fit.png"), metrics, png(figure))
