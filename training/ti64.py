"""Train and ship ti64_hardening, ti64_damage and ti64_ductile."""

import argparse
import sys
from typing import Any

import feml_zoo
from feml_zoo.zoo.saving import ship

COMMAND = "./run python training/ti64.py"
DATA = feml_zoo.Data(
    "measured",
    "Four shear specimens of the Second Sandia Fracture Challenge, as processed and distributed by "
    "Farsi, Bouziani and Ham (feml-missing-physics-reproducibility, commit 6457d36).",
    "Measured by Boyce et al., Int. J. Fract. 198, 5-100 (2016), doi:10.1007/s10704-016-0089-7.",
    "MIT",
)
LIMITS = [
    "The yield stress is second Piola-Kirchhoff stress against Green plastic strain. It is not a "
    "true-stress curve, and a material of another strain measure refuses it.",
    "The data are not raw records. The four shear curves are identical up to 0.309 mm and look "
    "digitised from a figure; past 2.50 mm only VA1 and VA2 remain; rates are not given.",
    "The ten tensile curves are identical up to 0.239 mm, with a slope of exactly 115 GPa, so the "
    "modulus is assumed, not measured.",
    "One stress state cannot show how damage depends on triaxiality, and the sheet is anisotropic.",
    "The largest plastic strains are reached in a few fully damaged cells at the notch roots, so "
    "the upper part of the envelope is barely constrained: read the band.",
    "In Green strain, the force on a cell falls under strong compression. On fine meshes a few "
    "cells at a notch root are crushed, and the solid warns of it.",
    "The hazard holds only with this hardening law and a length scale of 1.379 mm.",
]
DESCRIPTIONS = {
    "ti64_hardening": "Ti-6Al-4V's yield stress against Green plastic strain, from shear tests.",
    "ti64_damage": "Ti-6Al-4V's damage hazard against Green plastic strain, from shear tests.",
    "ti64_ductile": "Ti-6Al-4V sheet with hardening and nonlocal ductile damage.",
}


def data_folder(description: str | None) -> str | None:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument(
        "--data", help="folder of the measurements (default: FEML_ZOO_DATA, or download)"
    )
    folder = parser.parse_args().data
    del sys.argv[1:]  # PETSc would read these as its own options
    return folder


def add_evidence(*evidence: Any) -> None:
    """Put a section on all three cards."""
    for name in DESCRIPTIONS:
        ship(feml_zoo.load(name).with_evidence(*evidence))


def main() -> None:
    folder = data_folder(__doc__)
    from ti64_coupon import ShearTests, coupon_test, ductile
    from ti64_figures import curve_figure, field_figure
    from ti64_fits import learn

    data = ShearTests.read(folder)
    hardening, hazard, stages = learn(data)
    training = {
        "command": COMMAND,
        "seconds": round(sum(stage["seconds"] for stage in stages.values()), 1),
        "iterations": {name: stage["iterations"] for name, stage in stages.items()},
        "warnings": [text for stage in stages.values() for text in stage["warnings"]],
        "history": {name: stage["history"]["training"] for name, stage in stages.items()},
    }

    def words(name: str) -> dict[str, Any]:
        facts = {"data": DATA, "limits": LIMITS, "training": training}
        return {"name": name, "description": DESCRIPTIONS[name]} | facts

    laws = hardening.freeze(**words("ti64_hardening")), hazard.freeze(**words("ti64_damage"))
    material = ductile(*laws).described(**words("ti64_ductile"))
    for model in (*laws, material):
        ship(model)

    test = coupon_test(material, data.loads())
    run = test.run()
    text = (
        f"Against the mean of the specimens, on the {len(data.mean)} rows that have two or more, "
        "the "
        f"RMSE is {data.rmse(run):.3f} kN. After the two stages of the paper, and before both laws "
        f"were refined together, it was {stages['2: damage']['rmse']:.3f} kN. The rig's compliance "
        f"of {1e3 * data.compliance():.5f} mm/kN is removed. "
        "The mean has a step wherever a specimen "
        "ends, which no smooth model follows."
    )
    fit = feml_zoo.Section("Fit", text, figure="fit.png", command=COMMAND)
    add_evidence(fit, {"rmse_kN": data.rmse(run)}, curve_figure(data, {"model": run}))
    fields = feml_zoo.Section("Plastic strain and damage", figure="fields.png")
    add_evidence(fields, None, field_figure(test, run))
    print(text, training["seconds"], "s")


if __name__ == "__main__":
    main()
