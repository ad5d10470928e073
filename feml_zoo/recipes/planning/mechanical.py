"""A recipe for a mechanical test on a mesh: curves and displacement fields, to a material."""

import warnings
from collections.abc import Hashable

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.data.curves import elastic_line
from feml_zoo.errors import InputError, ZooWarning
from feml_zoo.experiments.experiment import Curves, Experiment
from feml_zoo.experiments.mechanical import MechanicalTest
from feml_zoo.experiments.observations import Curve, Forces
from feml_zoo.experiments.pooled import Pooled
from feml_zoo.files import Json
from feml_zoo.materials import library
from feml_zoo.materials.driver import conditions_read
from feml_zoo.materials.learning import learned_stiffness
from feml_zoo.materials.material import Material
from feml_zoo.materials.plausibility import check_between_stuck_platens, check_stiffness
from feml_zoo.materials.scales import Scales
from feml_zoo.recipes.planning import points
from feml_zoo.recipes.planning.fields import FieldFit
from feml_zoo.recipes.planning.plan import Override, Plan, noting_failure, trainables
from feml_zoo.recipes.planning.rig import Rig, UnitResponse
from feml_zoo.recipes.planning.scales import scales_of
from feml_zoo.recipes.reading.records import Group, Specimen
from feml_zoo.recipes.reading.shapes import Shape
from feml_zoo.recipes.reading.whole import Reading
from feml_zoo.recipes.reporting.evidence import Compared, Report
from feml_zoo.recipes.reporting.fits import mechanical_report
from feml_zoo.training.parameter import Parameter

_ROWS = 250  # of each specimen's curve


def _schedule(elastic: float, total: float, steps: int, overrun: float) -> Array:
    """Short steps through the knee, growing to ``total / steps``."""
    loads = [min(elastic / 8, total / steps)]
    while loads[-1] < overrun * total:
        loads.append(loads[-1] + min(max(0.2 * loads[-1], loads[0]), total / steps))
    return np.array(loads) * (overrun * total / loads[-1])


class CurveFit:
    """The records of one table, on their specimen. Those that were loaded alike share a solve."""

    def __init__(self, rig: Rig, group: Group, probe: Material) -> None:
        self.rig, self.group, self.gauge = rig, group, rig.gauge(group)
        self.compliance: float | Parameter = 0.0
        first = (group.training or group.specimens)[0].curve
        if first.turns and self.gauge is not None:
            raise InputError(
                f"{group.keys.where}: a history on a mesh is driven by its displacement, not by a "
                "gauge. If the gauge was evenly strained, leave out [specimen]."
            )
        whole = self.curve(group.specimens)
        self.unit = unit = UnitResponse.of(rig, probe, whole)
        self.ratio = 1.0 if self.gauge is None else abs(whole.gauge_reading(unit.values))
        rows = slice(first.picked(3)[0] + 1 if first.turns else None)
        start = (
            np.abs([first.displacement[rows], first.force[rows]])
            if first.turns
            else (first.displacement, first.force)
        )
        self.stiffness = elastic_line(*start)[0] * rig.displacement_factor * self.ratio
        self.peak, self.travel = (
            np.nanmax(np.abs(whole.force)),
            np.abs(whole.displacement).max() / self.ratio,
        )
        if self.gauge is None and (doubt := rig.shape.doubt_of_grips()):
            warnings.warn(doubt, ZooWarning, stacklevel=2)

    def curve(self, specimens: list[Specimen]) -> Curve:
        parts, keys, rig = [s.curve.thinned(_ROWS) for s in specimens], self.group.keys, self.rig
        x, force = np.concatenate(parts, axis=1)
        early = x < self.group.limit("starting_at", -np.inf)
        return Curve(
            rig.sign * x / rig.displacement_factor,
            np.where(early, np.nan, rig.sign * force) if early.any() else rig.sign * force,
            keys.quantity("noise", "N", points.scatter(force)),
            gauge=self.gauge,
            scale_noise="noise" not in keys,
            records=np.repeat([s.lot for s in specimens], [len(x) for x, _ in parts]),
            compliance=self.compliance,
            compliance_share=1 / rig.displacement_factor,
        )

    def alike(self, material: Material) -> list[list[Specimen]]:
        found: dict[Hashable, list[Specimen]] = {}
        for s in self.group.specimens:
            around = points.surroundings(self.group, material, s)
            if np.ptp(around.get("temperature", 0)):
                raise InputError("On a mesh each record has one temperature. Give it as a value.")
            own = s.curve.turns or ("times" in around and s.rate is None)
            key = around.get("temperature", [0])[0], "times" in around and s.rate, own and s.name
            found.setdefault(key, []).append(s)
        return list(found.values())

    def test(self, material: Material, specimens: list[Specimen]) -> MechanicalTest:
        rig, first, keys = self.rig, specimens[0], self.group.keys
        options: dict[str, Json] = dict(points.surroundings(self.group, material, first))
        if "temperature" in options:
            options["temperature"] = float(options["temperature"][0])
            material = material.at_rest_at(options["temperature"])
        material = material.without_heat_loss() if self.group.adiabatic else material
        if "orientation" in conditions_read(material):
            options["orientation"] = self.group.orientation(rig.axis)
        if first.curve.turns:
            rows = first.curve.picked(4 * rig.steps)
            if "times" in options:
                options["times"] = first.curve.averaged(options["times"], rows)
            x, force = first.curve.thinned(4 * rig.steps)
            loads = rig.sign * x / rig.displacement_factor
            seen = Forces(rig.sign * force, keys.quantity("noise", "N", None), first.lot)
            return rig.test(material, loads, seen, **options)
        curve = self.curve(specimens)
        total = np.abs(curve.displacement).max() / self.ratio
        steps = min(rig.steps, 8) if library.is_linear(type(material)) else rig.steps
        loads = _schedule(
            self.peak / self.stiffness, total, steps, 1.0 if self.gauge is None else 2.0
        )
        if "times" in options:
            if not self.group.as_stress():
                raise InputError(f"{keys.where}: a rate needs a bar, a cylinder or a block.")
            reached = np.abs(self.curve([first]).displacement).max() / self.ratio
            options["times"] = loads * options["times"][-1] / reached
        return rig.test(material, rig.sign * loads, curve, **options)

    def compared(
        self, test: MechanicalTest, specimens: list[Specimen], curves: Curves | None = None
    ) -> list[Compared]:
        run, (seen,), rig = test.run(curves), test.observed, self.rig
        run.check_frozen()
        x, y = (
            seen.model_curve(run.loads, run.readings[0])
            if isinstance(seen, Curve)
            else (run.loads, run.forces)
        )
        x, y = rig.sign * rig.displacement_factor * x, rig.sign * y
        found = []
        for s in specimens:
            rows = s.curve.picked(4 * rig.steps) if s.curve.turns else np.arange(len(s.curve.force))
            scored = s.curve.displacement[rows], s.curve.force[rows]
            found.append(Compared(self.group, s, x, y, scored, unscored=rows < s.scored_from))
        return found


def _scales(
    reading: Reading, fits: list[CurveFit], fields: list[FieldFit], probe: Material
) -> Scales:
    """One elastic solve turns the data into the scales that the laws and the loads start from."""
    if not fits:
        return scales_of(reading.groups, *fields[0].scales(probe))
    return scales_of(
        reading.groups,
        max(fit.stiffness / fit.unit.force for fit in fits),
        max(fit.unit.strain * fit.peak / fit.unit.force for fit in fits),
        max(fit.unit.strain * fit.travel for fit in fits),
    )


def _learned_compliance(reading: Reading, soft: list[CurveFit]) -> Parameter:
    wanted = reading.material
    name = learned_stiffness(wanted.kind.declared_slots, wanted.slots)
    if name and len(soft) == len(reading.groups) and not reading.fields:
        raise InputError(
            f"A crosshead cannot tell the machine's compliance from the {name}. Give one of them, "
            "or add a [[curve]] with a gauge_length."
        )
    start = 0.3 * soft[0].rig.displacement_factor / soft[0].stiffness
    compliance = Parameter(start, name="machine's compliance", unit=reading.keys.unit("mm/N"))
    for fit in soft:
        fit.compliance = compliance
    return compliance


def plan_on_a_mesh(reading: Reading, override: Override | None) -> Plan:
    wanted, unit = reading.material, reading.keys.unit("MPa")
    probe, rigs = library.linear_probe(wanted.kind, wanted.slots), dict[Hashable, Rig]()

    def rig_of(shape: Shape) -> Rig:
        if (key := (str(shape.sizes), shape.thickness)) not in rigs:
            rigs[key] = Rig(shape, reading.loading)
        return rigs[key]

    fits = [CurveFit(rig_of(group.shape), group, probe) for group in reading.groups]
    small = wanted.kind.measure == "small"
    fields = [FieldFit(rig_of(reading.shape), frames, small) for frames in reading.fields]
    scales = _scales(reading, fits, fields, probe)
    soft = [fit for fit in fits if fit.group.keys.entries.get("compliance") == "learn"]
    if len(soft) < max(len(fits), 1):
        check_stiffness(wanted.kind, wanted.slots, scales.young_modulus, unit)
    if reading.shape.keys.entries.get("platens") == "stuck":
        check_between_stuck_platens(wanted.kind, wanted.slots, scales.shear_modulus, unit)
    learned = trainables(reading, scales, override)
    material = wanted.built(learned)
    if soft:
        learned["compliance"] = _learned_compliance(reading, soft)
    if fields and {"dt", "temperature"} & conditions_read(material):
        raise InputError("A [[field]] has no temperature or time, which this material needs.")

    tests: list[Experiment] = []
    shown: list[tuple[CurveFit, MechanicalTest, list[Specimen]]] = []
    for fit in fits:
        trained = []
        for specimens in fit.alike(material):
            if training := [s for s in specimens if not s.held_out]:
                trained.append(fit.test(material, training))
                shown.append((fit, trained[-1], training))
            if held_out := [s for s in specimens if s.held_out]:
                shown.append((fit, fit.test(material, held_out), held_out))
        tests += [Pooled(trained)] if len(trained) > 1 else trained
    field_tests = [one.test(material) for one in fields]
    gauges = {id(fit.rig): fit.gauge for fit in fits}
    drawings = [rig.drawing_with(gauges.get(id(rig))) for rig in rigs.values()]

    def report() -> Report:
        curves, unsimulated = list[Compared](), list[str]()
        for fit, test, specimens in shown:
            with noting_failure(specimens, unsimulated):
                curves += fit.compared(test, specimens)
        compared = [one.compared(test) for one, test in zip(fields, field_tests)]
        return mechanical_report(curves, unsimulated, compared, drawings)

    def left_out(curves: Curves) -> list[Compared]:
        unseen = [(fit, test, own) for fit, test, own in shown if own[0].held_out]
        return [one for fit, test, own in unseen for one in fit.compared(test, own, curves)]

    turns = any(s.curve.turns for g in reading.groups for s in g.specimens)
    starts_at_a_point = fits and not (soft or turns or library.is_linear(wanted.kind))
    first_tests = points.first_tests(reading, material) if starts_at_a_point else []
    return Plan(
        [*tests, *field_tests],
        learned,
        report,
        material,
        first_tests,
        scales=scales,
        left_out=left_out,
    )
