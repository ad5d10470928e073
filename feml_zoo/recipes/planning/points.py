"""A recipe's curves as standard tests at one point. It needs no Firedrake."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.data.curves import Cleaned, elastic_line
from feml_zoo.errors import InputError
from feml_zoo.experiments.experiment import Curves, Experiment
from feml_zoo.experiments.homogeneous import HomogeneousRun, HomogeneousTest
from feml_zoo.experiments.pooled import Pooled
from feml_zoo.files import Json
from feml_zoo.materials.driver import conditions_read
from feml_zoo.materials.homogeneous import PointTest
from feml_zoo.materials.learning import learned_stiffness
from feml_zoo.materials.material import Material
from feml_zoo.materials.plausibility import check_stiffness
from feml_zoo.recipes.planning import creeping
from feml_zoo.recipes.planning.plan import Override, Plan, noting_failure, trainables
from feml_zoo.recipes.planning.scales import scales_of
from feml_zoo.recipes.planning.sweeps import SweepRecord
from feml_zoo.recipes.reading.material import Wanted
from feml_zoo.recipes.reading.records import Group, Specimen
from feml_zoo.recipes.reading.whole import Reading
from feml_zoo.recipes.reporting.evidence import Compared, Report
from feml_zoo.recipes.reporting.fits import mechanical_report

_ROWS, _LEAST_ROWS, _HISTORY_ROWS = 1500, 30, 1200  # of a table, of a record, and of a history
_SWEPT = 1e-3  # a typical strain in a sweep
_LATERAL_NOISE = 0.002  # beside 1 % of the stress


def scatter(force: Array) -> Array:
    """Specimens differ by a share of their force. Unless it is stated, the fit finds that share."""
    return 0.01 * np.maximum(np.abs(force), 0.3 * np.nanmax(np.abs(force)))


def surroundings(group: Group, material: Material, specimen: Specimen) -> dict[str, Array]:
    """The "temperature" and the "times" of each entry, if the material reads them."""
    read, columns = conditions_read(material), specimen.columns
    temperature = columns.get("temperature", specimen.temperature)
    for name, given, cure in (
        ("temperature", temperature, "temperature"),
        ("dt", columns.get("time"), "rate, or a time column"),
    ):
        if name in read and given is None:
            raise InputError(f"{group.keys.where}: this material needs each record's {cure}.")
    found = {"times": columns["time"]} if "dt" in read else {}
    if "temperature" in read:
        found["temperature"] = np.full(specimen.curve.force.shape, temperature)
    return found


class _Record:
    """The rows of one record that are fitted, and their test."""

    def __init__(
        self,
        group: Group,
        specimen: Specimen,
        material: Material,
        wanted: Wanted,
        traces: dict[Hashable, PointTest],
    ) -> None:
        self.group, self.specimen, self.material = group, specimen, material
        self._stiffness_slot = learned_stiffness(material.declared_slots, wanted.slots)
        self._creeps = creeping.fits_stress(group, specimen, material)
        self._control = "strain" if self._creeps else group.control
        self.measures = "strain" if self._control == "stress" else "stress"
        self.rows = rows = creeping.rows_of(specimen) if self._creeps else self._rows()
        keys, (extent, area) = group.keys, group.as_stress() or (1, 1)
        curve = specimen.curve
        columns = {name: curve.averaged(values, rows) for name, values in specimen.columns.items()}
        self.strain = curve.averaged(curve.displacement, rows) / extent
        self.stress = curve.averaged(curve.force, rows) / area
        way = np.cumsum(np.abs(np.diff(self.strain, prepend=0)))
        early = way < (group.limit("starting_at", 0.0) if group.shape.is_point else 0.0)
        if (~early).sum() < 2:
            raise InputError(f"{keys.where} {specimen.name}: its cuts leave almost nothing to fit.")
        if group.mode == "biaxial":
            self.strain = np.column_stack([self.strain, columns["second_strain"]])
            self.stress = np.column_stack([self.stress, columns["second_stress"]])
        self.lateral, self.times = columns.get("lateral_strain"), columns.get("time")
        self._options: dict[str, Json] = {
            **{
                name: curve.averaged(x, rows)
                for name, x in surroundings(group, material, specimen).items()
            },
            "adiabatic": group.adiabatic,
            "direction": group.axis,
            "prestretch": keys.quantity("prestretch", "1", None),
        }
        by_stress, self._instant = self._control == "stress", 0.0
        if group.control == "stress":
            self._add_instant_strain()
        self._loads = self.stress.copy()
        self.measured = self.strain if by_stress else self.stress
        self.measured[early] = np.nan
        stated = group.shape.is_point and "noise" in keys
        self.test = HomogeneousTest(
            material,
            group.mode,
            group.sign * self.strain,
            group.sign * self.stress,
            lateral_strain=self.lateral,
            control=self._control,
            noise=keys.quantity("noise", "1" if by_stress else "MPa")
            if stated
            else self._weights(),
            scale_noise=not stated,
            lateral_noise=_LATERAL_NOISE,
            record=specimen.lot if material.state_kinds() and not specimen.curve.turns else None,
            traces=traces,
            **self._options,
        )

    def _rows(self) -> Array:
        group, curve = self.group, self.specimen.curve
        if curve.turns:
            return curve.picked(_HISTORY_ROWS)
        rows = curve.picked(min(max(_ROWS // len(group.specimens), _LEAST_ROWS), 150))
        x = curve.displacement[rows]
        rows = rows[x > np.append(0, np.maximum.accumulate(np.maximum(x, 0))[:-1])]
        necked = not group.shape.is_point and group.sign > 0
        return rows[rows <= curve.force.argmax()] if necked else rows

    def _add_instant_strain(self) -> None:
        """A creep record that starts at no strain under its load lacks the elastic strain."""
        loaded = np.abs(self.stress[0]).max() > 0.5 * np.abs(self.stress).max()
        if not loaded or np.abs(self.strain[0]).max() > 1e-3 * np.abs(self.strain).max():
            return
        if self._stiffness_slot:
            raise InputError(
                f"{self.group.keys.where} {self.specimen.name} starts at no strain under its load, "
                f"so it does not show the {self._stiffness_slot}. Give that a value."
            )
        first = {k: x[:1] if k in ("times", "temperature") else x for k, x in self._options.items()}
        load = self.group.sign * self.stress[:1]
        instant = self.material.quiet().homogeneous(self.group.mode, stresses=load, **first)
        self._instant = self.group.sign * instant.strain
        self.strain += self._instant
        if (note := "elastic strain added") not in self.specimen.curve.notes:
            self.specimen.curve.notes.append(note)

    def _weights(self) -> Array:
        """The relative noise of each row. Records of one condition share a scale: one of their
        own would favour the weak ones. Before yield, a slight error in strain is a large one."""
        group, specimen, x = self.group, self.specimen, self.strain
        if group.control == "stress" or group.mode == "biaxial":
            return scatter(np.nan_to_num(self.measured))
        alike = [
            s
            for s in group.specimens
            if (s.temperature, s.rate) == (specimen.temperature, specimen.rate)
        ]
        alike = [s for s in alike if not s.held_out] or alike
        peak = (
            np.mean([np.abs(s.curve.force).max() for s in alike]) / (group.as_stress() or (1, 1))[1]
        )
        remembers = bool(self.material.state_kinds())
        if specimen.curve.turns:
            way = np.convolve(np.abs(np.diff(x, prepend=0)), [0.5, 0.5])[1:]
            is_held = np.mean(way == 0) > 0.5
            way = way if remembers and not is_held else np.ones_like(x)
            return 0.01 * peak / np.sqrt(way / way.mean() + 0.02)  # even along the strain's path
        shares = np.nan_to_num(self.stress / np.nanmax(np.abs(self.stress)))
        if not remembers or self._stiffness_slot:
            return peak * scatter(shares)
        steepness = np.minimum(np.abs(np.gradient(shares, x)) * x / np.maximum(shares, 1e-3), 1)
        return peak * (scatter(shares) + 0.02 * steepness**2)

    def compared(self, curves: Curves | None = None) -> list[Compared]:
        each = [self._in_time(curves)] if self._creeps else self._compared(self.test.run(curves))
        return [replace(one, unscored=self.rows < self.specimen.scored_from) for one in each]

    def _in_time(self, curves: Curves | None) -> Compared:
        group, run = self.group, self.test.run(curves)
        if not self.specimen.held_out:
            run.check_frozen()
        loads = group.sign * self._loads
        times = creeping.times_to(
            self.strain, loads, self.material, group.mode, self._options, run.curves
        )
        strain, labels = self.strain - self._instant, ("engineering strain", "time (h)")
        measured = strain, np.where(np.isnan(self.measured), np.nan, self._options["times"] / 3600)
        return Compared(
            group, self.specimen, strain, times / 3600, measured, None, labels, axes="creep"
        )

    def _compared(self, run: HomogeneousRun) -> list[Compared]:
        group = self.group
        if not self.specimen.held_out:
            run.check_frozen()
        lateral = None if self.lateral is None else (run.results["lateral_strain"], self.lateral)
        strain, stress = "engineering strain", f"engineering stress ({group.keys.unit('MPa')})"
        if group.control == "stress":
            x, y, labels = self.stress, group.sign * run.results["strain"], (stress, strain)
        else:
            x, y, labels = self.strain, group.sign * run.results["nominal_stress"], (strain, stress)
        leading = x.reshape(len(x), -1)[:, np.ptp(x.reshape(len(x), -1), axis=0).argmax()]
        if self.times is not None and np.mean(np.diff(leading) == 0) > 0.5:
            leading, labels = self.times, ("time (s)", labels[1])
        elif group.mode != "biaxial" and group.control == "strain":
            return [Compared(group, self.specimen, x, y, (x, self.measured), lateral)]
        parts = [", first direction", ", second direction"] if group.mode == "biaxial" else [""]
        each = zip(parts, np.atleast_2d(y.T), np.atleast_2d(self.measured.T))
        return [
            Compared(group, self.specimen, leading, model, (leading, data), lateral, labels, part)
            for part, model, data in each
            if np.nanmax(np.abs(data))
        ]


def _pooled(records: Sequence[_Record | SweepRecord]) -> list[Experiment]:
    """Those with a stated noise keep it; the others share one level for each thing measured."""
    kinds: dict[tuple[bool, bool, str], list[Experiment]] = {}
    for record in (record for record in records if not record.specimen.held_out):
        kind = not record.test.blocks[0].stated, record.measures == "strain", record.measures
        kinds.setdefault(kind, []).append(record.test)
    return [Pooled(kinds[kind]) for kind in sorted(kinds)]


def first_tests(reading: Reading, material: Material) -> list[Experiment]:
    """The part of each curve of a bar or a block in which it is evenly strained."""
    if not all(group.as_stress() for group in reading.groups):
        return []
    records = [(g, s) for g in reading.groups for s in g.training]
    traces: dict[Hashable, PointTest] = {}
    return _pooled([_Record(g, s, material, reading.material, traces) for g, s in records])


def _first_slope(group: Group, curve: Cleaned) -> float:
    if group.is_sweep:
        return float(curve.force.max())
    if "add_elastic" in group.keys:
        return group.keys.quantity("add_elastic", "MPa")
    if not curve.turns:
        return elastic_line(curve.displacement, curve.force)[0]
    x, y = curve.thinned(_HISTORY_ROWS)
    moved = np.diff(x) != 0
    if group.control == "strain" and moved.mean() > 0.5:
        return float(np.percentile(np.diff(y)[moved] / np.diff(x)[moved], 85))
    loaded = np.argmax(np.abs(y) > 0.2 * np.abs(y).max())  # it is held: by its first secant
    return abs(y[loaded] / x[loaded]) if x[loaded] else np.nan


def _reach(group: Group, curve: Cleaned) -> float:
    if group.is_sweep:
        return _SWEPT
    strains = curve.displacement[curve.picked(200)]
    path = np.log1p(np.abs(strains) if group.mode == "simple_shear" else group.sign * strains)
    return float(np.abs(np.diff(path, prepend=0)).sum() if curve.turns else np.abs(path).max())


def plan_at_a_point(reading: Reading, override: Override | None) -> Plan:
    groups, wanted = reading.groups, reading.material
    curves = [(g, s.curve) for g in groups for s in g.training]
    slopes = [_first_slope(g, curve) for g, curve in curves]
    apparent = float(np.nanmedian(slopes)) if np.isfinite(slopes).any() else np.nan
    plain = all(g.mode == "uniaxial" and "starting_at" not in g.keys for g in groups)
    if plain and not any(curve.turns for _, curve in curves):
        check_stiffness(wanted.kind, wanted.slots, apparent, reading.keys.unit("MPa"))
    peaks = [np.abs(curve.force).max() * (_SWEPT if g.is_sweep else 1) for g, curve in curves]
    stress = float(np.exp(np.mean(np.log(peaks))))
    scales = scales_of(groups, apparent, stress, max(_reach(g, curve) for g, curve in curves))
    learned = trainables(reading, scales, override)
    material = wanted.built(learned)
    traces: dict[Hashable, PointTest] = {}
    records: list[_Record | SweepRecord] = [
        SweepRecord(g, s, material) if g.is_sweep else _Record(g, s, material, wanted, traces)
        for g in groups
        for s in g.specimens
    ]

    def left_out(curves: Curves) -> list[Compared]:
        return [one for r in records if r.specimen.held_out for one in r.compared(curves)]

    def report() -> Report:
        compared, unsimulated = list[Compared](), list[str]()
        for record in records:
            with noting_failure([record.specimen], unsimulated):
                compared += record.compared()
        return mechanical_report(compared, unsimulated)

    return Plan(_pooled(records), learned, report, material, scales=scales, left_out=left_out)
