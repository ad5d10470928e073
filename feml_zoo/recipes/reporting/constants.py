"""The table of a fit's learned constants."""

from collections.abc import Mapping

from feml_zoo.materials.slots import Law
from feml_zoo.operators.record import Section
from feml_zoo.recipes.reporting.evidence import Evidence
from feml_zoo.text import rounded
from feml_zoo.training.estimates import estimates


def constants_table(learned: Mapping[str, Law]) -> list[Evidence]:
    rows, metrics = [["Constant", "Value", "95 % band", "Unit"]], {}
    for name, law in learned.items():
        for metric, one in estimates(name.replace(" ", "_"), law).items():
            metrics[metric], doubt = one.value, (one.band[1] - one.band[0]) / 2
            # A wide band must not round the value itself away.
            value, low, high = (
                rounded(x, min(doubt, abs(x) / 10) or doubt) for x in (one.value, *one.band)
            )
            band = f"{low} to {high}" if one.constrained else "no test constrains it"
            rows.append([one.name, value, band, one.unit])
    return [Evidence(Section("Learned constants", table=rows), metrics)] if metrics else []
