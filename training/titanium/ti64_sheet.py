"""Train and ship ti64_sheet, from the sheet's tensile and shear tests together."""

import time
from dataclasses import replace
from typing import Any

import numpy as np
from ti64 import data_folder

import feml_zoo
from feml_zoo.data.tensile import tensile_properties as properties
from feml_zoo.recipes.reporting.metals import law_table
from feml_zoo.zoo.saving import ship

COMMAND = "./run python training/titanium/ti64_sheet.py"
DESCRIPTION = "Ti-6Al-4V sheet in tension and in shear, with a shear ratio and nonlocal damage."
LIMITS = [
    "Two stress states give two points of a fracture locus, and no more. The coupons broke in "
    "shear. The tensile records end before the bars broke, so they only bound the hazard there: "
    "do not use it for fracture in tension.",
    "Nothing is known of compression. There the continued law damages as fast as in shear.",
    "Beyond its envelope in plastic strain the hazard rate is held constant. A crack goes there, "
    "so a run to failure warns of the envelope.",
    "The hazard holds only with this hardening law and a length scale of 1.379 mm, which is the "
    "paper's and was not learned. Damage lags by a step: let LoadStepper choose the steps.",
    "Only ratio_12 is learned, with the coupon's ligament along an axis. No test constrains the "
    "other shears or the thickness direction, so they stay isotropic. Bars of both directions are "
    "fitted as one, so ratio_22 is 1 as well.",
    "Where it fails, use quadratic elements of 0.45 mm or less.",
    "The coupon is simulated in plane stress. The bar's taper and shoulder are assumed.",
    "The data are not raw records. The four shear curves are identical up to 0.309 mm and look "
    "digitised from a figure; past 2.50 mm only VA1 and VA2 remain; rates are not given.",
    "The ten tensile curves are identical up to 0.239 mm, with a slope of exactly 115 GPa, so the "
    "modulus is assumed, not measured.",
]


def tensile_properties(material: Any, pulled: Any) -> tuple[Any, ...]:
    from ti64_sheet_tests import GAUGE, THICKNESS, WIDTH

    strain = np.geomspace(1e-4, 0.15, 400)
    stress = material.quiet().homogeneous("uniaxial", strain).nominal_stress
    model = properties(strain, stress, material.modulus)
    records = [
        properties(pulled.displacement / GAUGE, f / WIDTH / THICKNESS) for f in pulled.forces.T
    ]
    table = [
        [
            "",
            "E (GPa)",
            "0.2 % proof stress (MPa)",
            "Tensile strength (MPa)",
            "Uniform elongation (%)",
        ]
    ] + [
        [name, f"{E / 1e3:.0f}", f"{proof:.0f}", f"{strength:.0f}", f"{100 * even:.0f}"]
        for name, (E, proof, strength, even) in (
            ("Model", model),
            ("Median of 10 records", np.median(records, axis=0)),
        )
    ]
    return feml_zoo.Section("Tensile properties", table=table), {"proof_stress": model[1]}


def main() -> None:
    folder, began = data_folder(__doc__), time.perf_counter()
    from ti64_coupon import ShearTests
    from ti64_sheet_figures import curves_figure, locus_figure
    from ti64_sheet_fits import flowing_states, known_region, learn
    from ti64_sheet_tests import TensileTests

    pulled, sheared = TensileTests.read(folder), ShearTests.read(folder)
    learned, tests = learn(pulled, sheared)
    runs = [test.run() for test in tests]
    states = [flowing_states(run) for run in runs]
    data = feml_zoo.load("ti64_ductile").record.data
    words = {
        "description": DESCRIPTION,
        "data": replace(
            data, origin=data.origin.replace("Four shear", "Ten tensile and four shear")
        ),
        "limits": LIMITS,
        "training": {"command": COMMAND, "seconds": round(time.perf_counter() - began)},
    }
    parts = {
        "hardening": learned.hardening.freeze(name="ti64_sheet_hardening", **words),
        "hazard_rate": learned.hazard_rate.freeze(
            known_region(states), name="ti64_sheet_hazard_rate", **words
        ),
    }
    words["training"] = parts["hardening"].record.training
    material = learned.with_laws(parts | {"ratio_12": float(learned.ratio_12)})
    material = material.described(name="ti64_sheet", **words)

    metrics = {"tension_rmse_kN": pulled.rmse(runs[0]), "shear_rmse_kN": sheared.rmse(runs[1])}
    text = (
        "Against the mean of the specimens, the RMSE is {:.2f} kN in tension, necking included, "
        "and {:.2f} kN in shear. The mean in shear has a step wherever a specimen ends, which no "
        "smooth model follows. The shear ratio is {:.3f}, with a 95 % band of {:.3f} to {:.3f}."
    ).format(*metrics.values(), material.ratio_12, *learned.ratio_12.band())
    fit = feml_zoo.Section("Fit", text, figure="fit.png", command=COMMAND)
    locus = feml_zoo.Section(
        "What is known of the hazard",
        "Each test's dots hold nine tenths of its plastic flow. The envelope is their convex hull: "
        "between the two tests the law is interpolated, and the band shows it.",
        figure="locus.png",
    )
    for evidence in (
        tensile_properties(material, pulled),
        (law_table(material.hardening).section,),
        (fit, metrics, curves_figure(pulled, sheared, *runs)),
        (locus, None, locus_figure(material.hazard_rate, states)),
    ):
        material = material.with_evidence(*evidence)
    for model in (*parts.values(), material):
        ship(model)
    print(text, material.metrics, material.verdict, words["training"]["seconds"], sep="\n")


if __name__ == "__main__":
    main()
