"""Tables that are linear between their rows: input decks for CalculiX and Abaqus, and CSV."""

import re
import warnings
from collections.abc import Sequence

import numpy as np

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import InputError, ZooWarning
from feml_zoo.exports.roles import deck_name, density_of, hardening_inputs, header, role_of
from feml_zoo.exports.textbook_cards import energy_card, johnson_cook_cards
from feml_zoo.materials.cards import PlasticCard
from feml_zoo.materials.hyperelasticity import Hyperelastic
from feml_zoo.materials.material import Material
from feml_zoo.operators.model import Frozen
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator

TOLERANCE = 5e-4  # half of what is promised, since it is checked on a grid
GRID_TOLERANCE = 2e-3  # for each input of a law of several
MAX_ROWS = 200  # CalculiX resamples longer tables, in silence
_OTHER_VOLUME = (
    "This is the law's own card. It treats the bulk modulus otherwise than the model does, which "
    "matters only where that is neither far above the shear modulus nor far below it."
)
_GEOMETRY = {"small": ["Run it without NLGEOM."], "logarithmic": ["Run it with NLGEOM."]}


def table_points(law: Operator) -> Array:
    """Inputs between which straight lines stay within 0.1 % of the law."""
    x = np.union1d(law.network.grid(8001), law.curve.knots)
    y = law.evaluate(x)[0]
    allowed = TOLERANCE * np.maximum(np.abs(y), 1e-3 * np.abs(y).max() + 1e-300)
    chosen = [0, len(x) - 1]
    while (miss := np.abs(np.interp(x, x[chosen], y[chosen]) - y) / allowed).max() > 1:
        chosen = sorted([*chosen, int(miss.argmax())])
    return x[chosen]


def _rows(law: Operator, start: float | None = None) -> list[tuple[float, ...]]:
    """(value, input) rows. Solvers hold a table flat beyond its end, so a slope gets a far row."""
    x, ends = table_points(law), law.network.continuation
    if ends.below == "linear" and ends.low > 0:
        x = np.append(0.0, x)
    if ends.above == "linear":
        x = np.append(x, ends.high + 10 * max(ends.high - ends.low, 1))
    if start is not None:
        x = np.append(start, x[x > start])
    if len(x) > MAX_ROWS:
        raise InputError(f"{law.name} needs over {MAX_ROWS} rows for 0.1 %. Use uhard, umat or c.")
    return list(zip(law.evaluate(x)[0], x))


def keyword(name: str, rows: Sequence[Sequence[float]]) -> str:
    # CalculiX reads only the first 20 characters of a number.
    return f"*{name}\n" + "".join(",".join(f"{x:.12e}" for x in row) + "\n" for row in rows)


def density_card(material: Material) -> str:
    density = density_of(material)
    return keyword("DENSITY", [(density,)]) if density else ""


def grid_of(law: Multivariate, fixed: dict[int, float]) -> list[Array]:
    """Values of each input between which straight lines stay within the tolerance of a grid."""
    ends = law.coordinates(np.transpose(law.envelopes)).T
    fine = [
        s.decode(np.linspace(min(a, 0) if s.stretch else a, b, 161))
        for s, (a, b) in zip(law.scalings, ends)
    ]
    fine = [np.array([fixed[i]]) if i in fixed else x for i, x in enumerate(fine)]
    grids = []
    for i, x in enumerate(fine):
        others = [own if j == i else own[::16] for j, own in enumerate(fine)]
        y = np.moveaxis(law.evaluate(*np.meshgrid(*others, indexing="ij"))[0], i, 0).reshape(
            len(x), -1
        )
        chosen = sorted({0, len(x) - 1})
        while (
            len(x) > 1
            and (
                miss := np.max(
                    [np.abs(np.interp(x, x[chosen], v[chosen]) / v - 1) for v in y.T], axis=0
                )
            ).max()
            > GRID_TOLERANCE
        ):
            chosen = sorted([*chosen, int(miss.argmax())])
        grids.append(x[chosen])
    return grids


def _by_temperature(law: float | Frozen) -> Array:
    return table_points(law) if isinstance(law, Operator) else np.empty(0)


def value_at(law: float | Frozen | None, *x: Numeric) -> Numeric:
    return law.evaluate(*x)[0] if isinstance(law, Frozen) else law


def _plastic(law: float | Frozen, factor: float | Frozen, rates: bool, notes: list[str]) -> str:
    """*PLASTIC: rows of (stress, plastic strain, temperature), and one table for each rate."""
    takes = hardening_inputs(law) if isinstance(law, Frozen) else []
    if rates and factor == 1 and (cards := johnson_cook_cards(law)):
        return "".join(keyword(card.keyword, [card.numbers]) for card in cards)
    if takes in ([], [0]) and not isinstance(factor, Frozen):
        rows = _rows(law, 0.0) if isinstance(law, Operator) else [(value_at(law), 0.0)]
        return keyword("PLASTIC", [(value_at(factor) * stress, p) for stress, p in rows])
    fixed = {}
    if isinstance(law, Multivariate):
        if 1 in takes and not rates:
            fixed[takes.index(1)] = rate = static_rate(law)
            notes.append(
                f"WARNING: this solver has no rate tables. These are for {rate:.3g} /s alone."
            )
        grids = dict(zip(takes, grid_of(law, fixed)))
    else:
        grids = {i: _by_temperature(law) for i in takes}
    p, speeds = np.union1d(0.0, grids.get(0, [])), grids.get(1, [0.0])
    kelvins = np.union1d(grids.get(2, []), _by_temperature(factor))
    notes.append(
        f"The tables are within {100 * 3 * GRID_TOLERANCE:.1f} % of the law in its "
        "envelope, and flat beyond. Temperatures are in kelvin."
    )
    text = ""
    for rate in np.union1d(0.0, speeds) if rates and 1 in takes else speeds:
        lines = list[Sequence[float]]()
        column = np.reshape(kelvins, (-1, 1)) if len(kelvins) else None
        stresses = (
            value_at(law, *([p, rate, column][i] for i in takes)) * value_at(factor, column) + 0 * p
        )
        for T, stress in zip(kelvins if len(kelvins) else [None], np.atleast_2d(stresses)):
            lines += [(y, x) if T is None else (y, x, T) for y, x in zip(stress, p)]
        text += keyword(f"PLASTIC, RATE={rate:.6e}" if rates and 1 in takes else "PLASTIC", lines)
    return text


def static_rate(law: Multivariate) -> float:
    """The rate of a table that can hold only one: that of a usual slow test, if it is known."""
    return float(np.clip(1e-3, *law.envelopes[hardening_inputs(law).index(1)]))


def _material(card: PlasticCard, rates: bool, notes: list[str]) -> str:
    moduli: list[Numeric] = [
        (value_at(card.modulus, T), card.poisson, T) for T in _by_temperature(card.modulus)
    ]
    text = keyword("ELASTIC", moduli or [(value_at(card.modulus), card.poisson)])
    if card.expansion:
        rows = [(value_at(card.expansion, T), T) for T in _by_temperature(card.expansion)]
        text += keyword(
            f"EXPANSION, ZERO={card.reference_temperature:.10g}", rows or [(card.expansion,)]
        )
    if card.hardening is None:
        return text
    table = _plastic(card.hardening, card.thermal_factor, rates, notes)
    if card.back_stresses:
        numbers = [value_at(card.hardening, 0.0), *(x for pair in card.back_stresses for x in pair)]
        count = f"NUMBER BACKSTRESSES={len(card.back_stresses)}"
        text += keyword(f"PLASTIC, HARDENING=COMBINED, DATA TYPE=PARAMETERS, {count}", [numbers])
        return text + table.replace("*PLASTIC", "*CYCLIC HARDENING")
    if card.ratios:
        notes.append("Its section needs an *ORIENTATION.")
    return text + table + (keyword("POTENTIAL", [card.ratios]) if card.ratios else "")


def _deck(model: Material | Frozen, notes: list[str], rates: bool) -> str:
    notes = [*_GEOMETRY.get(str(model.measure), ()), *notes]
    if isinstance(model, Hyperelastic):
        assert (own := energy_card(model)), "export has refused any other"
        rows = [own.numbers[i : i + 8] for i in range(0, len(own.numbers), 8)]
        body = f"*MATERIAL, NAME={deck_name(model)}\n{keyword(own.keyword, rows)}"
        notes = [*_GEOMETRY["logarithmic"], _OTHER_VOLUME]
    elif isinstance(model, Material):
        card = model.native_card()
        assert isinstance(card, PlasticCard), "export has refused any other"
        body = f"*MATERIAL, NAME={deck_name(model)}\n{_material(card, rates, notes)}"
    elif role_of(model) == "hardening":
        notes.insert(0, "Include it after your *MATERIAL and *ELASTIC.")
        body = _plastic(model, 1.0, rates, notes)
    else:
        assert isinstance(model, Operator)
        notes.insert(0, "Include it after your *MATERIAL. Temperatures are in kelvin.")
        body = keyword("CONDUCTIVITY", _rows(model))
    for note in notes:
        if note.startswith("WARNING: "):
            warnings.warn(
                f"{model.name}: {note[9:]} Use umat for its rates.", ZooWarning, stacklevel=4
            )
    return (
        header(model, "**", notes)
        + body
        + (density_card(model) if isinstance(model, Material) else "")
    )


def calculix(model: Material | Frozen) -> str:
    cauchy = [
        "The yield stress is Kirchhoff stress, and CalculiX reads it as Cauchy stress. They differ "
        "by the elastic change of volume: the mean stress over the bulk modulus."
    ]
    return _deck(model, cauchy if model.measure == "logarithmic" else [], rates=False)


def abaqus(model: Material | Frozen) -> str:
    explicit = (
        "For Abaqus/Standard only. Do not use it in Abaqus/Explicit, which resamples a table to "
        "3 % of its range, and so can miss the first yield by tens of percent. There, use the "
        "export --to vumat."
    )
    return _deck(model, [explicit], rates=True)


def csv_table(law: Operator) -> str:
    x = table_points(law)
    # A separator in a comment would start a new cell, which a spreadsheet could take as a formula.
    comments = re.sub("[,;]", "", header(law, "#", ("Linear interpolation is within 0.1 %.",)))
    names = [f"{q.symbol} [{' '.join(q.unit.split())}]" for q in (law.input, law.output)]
    rows = "".join(f"{a!r},{b!r}\n" for a, b in zip(x.tolist(), law.evaluate(x)[0].tolist()))
    return f"{comments}{','.join(names)}\n{rows}"
