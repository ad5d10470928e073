"""What was tested, and the model's stresses there: the first things that a card shows."""

import numpy as np

from feml_zoo.materials.material import Material
from feml_zoo.materials.stability import GREATEST, LEAST, moduli_at_rest, stable_ranges
from feml_zoo.operators.record import Section
from feml_zoo.recipes.reporting.evidence import Compared, Evidence, condition, way_of_loading

_MOST_ROWS = 16
_STRAINS = np.array([0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 4, 6])


def _counted(count: int, noun: str) -> str:
    return f"one {noun}" if count == 1 else f"{count} {noun}s"


def _spread(values: set[float], unit: str) -> str:
    if len(values) == 1:
        return f"at {min(values):.4g}{unit}"
    return f"at {len(values)} levels from {min(values):.4g} to {max(values):.4g}{unit}"


def what_was_tested(curves: list[Compared], proof_stress: str) -> Evidence:
    specimens = {id(c.specimen): c.specimen for c in curves if not c.specimen.held_out}.values()
    ways = list(dict.fromkeys(way_of_loading(c.group) for c in curves))
    words = [f"{_counted(len(specimens), 'record')} in {'; '.join(ways[:6])}".capitalize()]
    for values, unit in (
        ({s.temperature for s in specimens}, " K"),
        ({s.rate for s in specimens}, " /s"),
    ):
        if known := {value for value in values if value}:
            words.append(_spread(known, unit))
    text = f"{', '.join(words)}."
    lots = {s.lot for s in specimens if s.lot != s.name}
    if len(lots) > 1:
        text += f" They are of {len(lots)} lots."
    else:
        text += (
            f" As far as is known they are of one lot{proof_stress}. Another lot or product of the "
            "same grade can differ by more than any error or band on this card."
        )
    return Evidence(Section("What was tested", text))


def stress_table(material: Material, curves: list[Compared]) -> list[Evidence]:
    """The fitted curves at round strains. For a metal, they are in true stress and strain."""
    plain = [
        c for c in curves if c.group.as_stress() and not c.specimen.curve.turns and not c.labels
    ]
    longest = {condition(c): c for c in sorted(plain, key=lambda c: c.x[-1])}
    order = sorted(
        longest,
        key=lambda n: (
            way_of_loading(longest[n].group),
            longest[n].specimen.rate or 0,
            longest[n].specimen.temperature or 0,
        ),
    )
    is_true, rows = bool(material.state_kinds()), {}
    for name in order[:: 1 + (len(order) - 1) // _MOST_ROWS] if order else ():
        one = longest[name]
        extent, area = one.group.as_stress() or (1, 1)
        x, y = one.x / extent, one.y / area
        if is_true and one.group.mode == "uniaxial":
            x, y = np.abs(np.log1p(one.group.sign * x)), y * (1 + one.group.sign * x)
        rows[name] = np.interp(_STRAINS, x, y, left=np.nan, right=np.nan)
    shown = np.flatnonzero(np.isfinite([*rows.values()]).any(axis=0))[-7:]
    if not len(shown):
        return []
    table = [["Test", *(f"{x:g}" for x in _STRAINS[shown])]]
    for name, stresses in rows.items():
        table.append(
            [name, *(f"{float(f'{y:.3g}'):g}" if np.isfinite(y) else "" for y in stresses[shown])]
        )
    kind = "true" if is_true else "engineering"
    text = (
        f"The size of the model's {kind} stress in {material.stress_unit}, at each {kind} strain."
    )
    return [Evidence(Section("Stresses", text, table))]


def stability_table(material: Material) -> Evidence:
    (shear, bulk), unit = moduli_at_rest(material), material.stress_unit
    table = [["Mode", "From a stretch of", "To"]]
    table += [
        [m, f"{low:.2g}", f"{high:.2g}"] for m, (low, high) in stable_ranges(material).items()
    ]
    text = (
        f"At rest its moduli are {shear:.3g} {unit} in shear, and {bulk:.3g} {unit} in bulk. "
        "Between these stretches there is an equilibrium, and the force rises. They were tried "
        f"from {LEAST:g} to {GREATEST:g}, far beyond the tests: stable does not mean known."
    )
    return Evidence(
        Section("Stiffness and stability", text, table), {"shear_modulus_at_rest": shear}
    )
