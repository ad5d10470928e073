"""A frequency sweep of a recipe, as an experiment."""

from dataclasses import replace

import numpy as np

from feml_zoo.errors import InputError
from feml_zoo.experiments.experiment import Curves
from feml_zoo.experiments.frequencies import SweepTest
from feml_zoo.materials.driver import conditions_read
from feml_zoo.materials.material import Material
from feml_zoo.recipes.reading.records import Group, Specimen
from feml_zoo.recipes.reporting.evidence import Compared, of_sweep


class SweepRecord:
    measures = "complex stiffness"

    def __init__(self, group: Group, specimen: Specimen, material: Material) -> None:
        self.group, self.specimen = group, specimen
        curve, columns = specimen.curve, specimen.columns
        if "temperature" in conditions_read(material) and "temperature" not in columns:
            raise InputError(f"{group.keys.where}: this material needs each record's temperature.")
        with group.keys.at(specimen.name):
            self.test = SweepTest(
                material,
                curve.displacement,
                curve.force * np.exp(1j * columns["phase"]),
                temperature=columns.get("temperature", 293.15),
                shear="shear" in group.mode,
                relative_noise=group.keys.quantity("noise", "1", None),
                amplitude=float(np.abs(columns["amplitude"]).max()),
            )

    def compared(self, curves: Curves | None = None) -> list[Compared]:
        run = self.test.run(curves)
        if not self.specimen.held_out:
            run.check_frozen()
        unscored = np.arange(len(run.moduli)) < self.specimen.scored_from
        each = of_sweep(self.group, self.specimen, run.moduli)
        return [replace(one, unscored=unscored) for one in each]
