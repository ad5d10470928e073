"""Evidence for single cards, beyond the comparison that training makes by itself."""

from pathlib import Path

import numpy as np
from polymer.stretches import largest_stretch
from rubber.platens import friction
from steel.notches import notched_bars
from tissue.combined import combined_loading

import feml_zoo

Model = feml_zoo.Material | feml_zoo.Operator
Evidence = tuple[feml_zoo.Section, dict[str, float]]


def against_the_maker(law: feml_zoo.Operator, command: str) -> Evidence:
    """Training never sees this table."""
    kelvin, maker = np.array([260, 538, 816]) + 273.15, np.array([0.0576, 0.085, 0.125])
    table = [["Temperature (°C)", "Learned k", "The maker's", "Difference"]]
    for T, k, theirs in zip(kelvin, law.evaluate(kelvin)[0], maker):
        outside = " (outside the envelope)" if law.envelope[1] < T else ""
        difference = f"{100 * (k / theirs - 1):+.0f} %{outside}"
        table.append([f"{T - 273.15:.0f}", f"{k:.4f}", theirs, difference])
    text = "The maker's table, in W/(m K), had no part in training."
    return feml_zoo.Section("Against the maker's table", text, table, command=command), {}


def evidence(path: Path, model: Model, command: str) -> list[Evidence]:
    if path.stem == "kaowool":
        return [against_the_maker(model, command)]
    if path.stem == "vhb4910":
        return [largest_stretch(path, command)]
    if path.stem == "sm490a":
        return [notched_bars(model, command)]
    if path.stem.startswith("ecoflex"):
        return [friction(path, command)]
    if path.stem == "brain_corona_radiata":
        return [combined_loading(path, model, command)]
    return []
