"""Train the paper's titanium, and say how far it is from ti64_ductile 1.0.0, which is kept."""

import argparse
import sys
from typing import Any

import numpy as np

import feml_zoo
from feml_zoo.zoo.saving import ship

COMMAND = "./run python training/titanium/ti64.py"
LIMITS = [
    "It reproduces the paper. For this sheet in tension and in shear, use ti64_sheet.",
    "The yield stress is second Piola-Kirchhoff stress against Green plastic strain. It is not a "
    "true-stress curve, and a material of another strain measure refuses it.",
    "The data are not raw records. The four shear curves are identical up to 0.309 mm and look "
    "digitised from a figure; past 2.50 mm only VA1 and VA2 remain; rates are not given.",
    "The ten tensile curves are identical up to 0.239 mm, with a slope of exactly 115 GPa, so the "
    "modulus is assumed, not measured.",
    "One stress state cannot show how damage depends on triaxiality, and the sheet is anisotropic.",
    "It is no model of this sheet in tension. Its yield stress at a plastic strain of 0.002 is "
    "765 MPa, where the same sheet's proof stress is 1,024 MPa.",
    "The envelope runs to a plastic strain of 1.94, but the damage saturates at 0.70. Beyond that "
    "only fully damaged cells went, and the data do not constrain either law.",
    "It has learned its mesh. On the paper's coarser coupon its RMSE is 2.1 kN, not 0.34.",
    "Damage lags by a step. In LoadStepper, which divides the training's steps where damage grows "
    "fast, the RMSE is 0.36 kN.",
    "In Green strain, the force on a cell falls under strong compression. On fine meshes a few "
    "cells at a notch root are crushed, and the solid warns of it.",
    "The hazard holds only with this hardening law and a length scale of 1.379 mm.",
]
NAMES = ("ti64_hardening", "ti64_damage", "ti64_ductile")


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
    for name in NAMES:
        ship(feml_zoo.load(name).with_evidence(*evidence))


def main() -> None:
    folder = data_folder(__doc__)
    from ti64_coupon import ShearTests, coupon_test, ductile
    from ti64_figures import curve_figure, field_figure
    from ti64_fits import learn

    data = ShearTests.read(folder)
    hardening, hazard, stages = learn(data)
    material, seconds = (
        feml_zoo.load("ti64_ductile@1.0.0", outside="ignore"),
        sum(s["seconds"] for s in stages.values()),
    )
    own, p = (
        coupon_test(ductile(hardening, hazard), data.loads()).run(),
        np.linspace(0.002, 0.7, 100),
    )
    miss = np.abs(hardening(p) / material.hardening(p) - 1).max()
    print(
        f"Retrained in {seconds:.0f} s: RMSE {data.rmse(own):.3f} kN, hardening within {miss:.1%}"
    )
    for name in NAMES:
        ship(feml_zoo.load(name).described(limits=LIMITS))

    test = coupon_test(material, data.loads())
    run = test.run()
    text = (
        f"Against the mean of the specimens, on the {len(data.mean)} rows that have two or more, "
        f"the RMSE is {data.rmse(run):.3f} kN. After the two stages of the paper, and before both "
        f"laws were refined together, it was {stages['2: damage']['rmse']:.3f} kN. The rig's "
        f"compliance of {1e3 * data.compliance():.5f} mm/kN is removed. "
        "The mean has a step wherever a specimen "
        "ends, which no smooth model follows."
    )
    fit = feml_zoo.Section("Fit", text, figure="fit.png", command=COMMAND)
    add_evidence(fit, {"rmse_kN": data.rmse(run)}, curve_figure(data, {"model": run}))
    fields = feml_zoo.Section("Plastic strain and damage", figure="fields.png")
    add_evidence(fields, None, field_figure(test, run))
    print(text)


if __name__ == "__main__":
    main()
