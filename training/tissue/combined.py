"""Further evidence on the card of the corona radiata: shear under an axial stretch."""

from pathlib import Path
from typing import Any

import numpy as np

import feml_zoo
from feml_zoo.data.published import collection, published_file
from feml_zoo.recipes.reporting.evidence import rms


def combined_loading(
    path: Path, model: Any, command: str
) -> tuple[feml_zoo.Section, dict[str, float]]:
    table, shares, pins = [["Axial stretch", "RMS misfit over the peak"]], [], path.parent / "pins"
    for name in (name for name in collection("brain_budday", pins).digests if "compound" in name):
        stretch = float(Path(name).stem.replace("d", "."))
        data = feml_zoo.read_table(published_file(f"brain_budday/{name}", pins=pins))
        F = np.diag([stretch**-0.5, stretch, stretch**-0.5]) + np.multiply.outer(
            data[0] * stretch, np.eye(3, k=1) * [0, 1, 0]
        )
        shear = 1e3 * model.quiet().drive(deformation_gradients=F).stress[:, 0, 1] / stretch
        shares.append(rms(shear - data[1]) / np.abs(data[1]).max())
        table.append([stretch, f"{100 * shares[-1]:.0f} %"])
    text = (
        "Shear under an axial stretch, which training never saw. Most of it lies outside "
        "the envelope. The amount of shear is taken over the stretched height, and the stress over "
        "the original area."
    )
    section = feml_zoo.Section("Combined loading, predicted blind", text, table, command=command)
    return section, {"combined_loading_median_error": float(np.median(shares))}
