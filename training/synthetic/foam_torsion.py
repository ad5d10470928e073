"""Twist the rod at the paper's size with each foam, and put the errors on the cards."""

import io
import sys
from pathlib import Path

import firedrake as fd

import feml_zoo
from feml_zoo.zoo.saving import ship

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "examples"))
import torsion  # noqa: E402

PAPER = {"displacement": 0.023, "von_mises": 0.23, "plastic_strain": 0.005}
LABELS = {
    "displacement": "Displacement (mm)",
    "von_mises": "Von Mises stress (MPa)",
    "plastic_strain": "Plastic strain",
}

cell, degree = torsion.SIZES["paper"]
rod = feml_zoo.specimen("slotted_rod", cell=cell)
true, true_torques = torsion.twist(torsion.TRUE_FOAM, rod, degree)
yielded = fd.conditional(true.at_points("plastic_strain") > 0, 1, 0)
share = fd.assemble(yielded * true.dx) / fd.assemble(1 * true.dx)

for version in ("1.0.0", "1.1.0", "1.2.0"):
    foam = feml_zoo.load(f"foam_elastoplastic@{version}", outside="ignore")
    solid, torques = torsion.twist(foam, rod, degree)
    errors = torsion.errors(solid, true)
    reach = [
        f"The {law.input.name} reached {solid.peak(slot):.3f}, "
        f"{'inside' if solid.peak(slot) <= law.envelope[1] else 'OUTSIDE'} its envelope of "
        f"{law.envelope[1]:.3f}."
        for slot, law in foam.operators.items()
    ]
    text = (
        f"A slotted rod in {solid.space.dim():,} cubic unknowns, "
        "against the same solve with the true "
        f"law. The torque is {1e3 * torques[-1]:.4f} kN m against {1e3 * true_torques[-1]:.4f}. "
        f"{' '.join(reach)} With the true law the peak plastic strain is "
        f"{100 * true.peak('plastic_strain'):.1f} %, and {100 * share:.1f} % of the volume has "
        "yielded; the paper reports about 4 % and 5.9 %, a gap that we cannot explain."
    )
    table = [["Largest error", "This model", "The paper"]]
    table += [[LABELS[name], f"{errors[name]:.2g}", PAPER[name]] for name in PAPER]
    torsion.picture(solid, torques, true_torques).savefig(image := io.BytesIO(), dpi=100)
    command = f"./run demo --size paper --model foam_elastoplastic@{version}"
    section = feml_zoo.Section("Zero-shot torsion", text, table, "torsion.png", command)
    ship(
        foam.with_evidence(
            section, {f"torsion_{k}_error": e for k, e in errors.items()}, image.getvalue()
        )
    )
    fd.PETSc.Sys.Print(text, table)
