"""From a trained plan to a frozen model, with the evidence on its card."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from feml_zoo.errors import ZooWarning
from feml_zoo.experiments.envelopes import tested_by
from feml_zoo.files import Json
from feml_zoo.materials import library
from feml_zoo.materials.material import Material
from feml_zoo.materials.slots import Law
from feml_zoo.materials.stability import is_hyperelastic
from feml_zoo.operators.learned import Unfrozen
from feml_zoo.operators.model import Frozen
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.record import Data
from feml_zoo.recipes.comparing.outcome import Outcome
from feml_zoo.recipes.planning.plan import Plan
from feml_zoo.recipes.reading.whole import Reading
from feml_zoo.recipes.reporting.bands import opened_below
from feml_zoo.recipes.reporting.constants import constants_table
from feml_zoo.recipes.reporting.evidence import Compared, Evidence, Report, condition, rms
from feml_zoo.recipes.reporting.metals import metal_tables
from feml_zoo.recipes.reporting.tables import stability_table, stress_table, what_was_tested

_MISSED, _FAILED = 0.1, 0.25  # of the peak


@contextmanager
def _keeping_the_fit(what: str, summary: dict[str, Json]) -> Iterator[None]:
    """Nothing that goes wrong with the evidence may cost the model. It goes into the verdict."""
    try:
        yield
    except Exception as error:
        _doubt(summary, f"The card lacks {what}, which could not be made: {error}")


def _doubt(summary: dict[str, Json], text: str, fails: bool = False) -> None:
    """The laws share this summary."""
    verdict = summary["verdict"]
    verdict["status"] = "failed" if fails or verdict["status"] == "failed" else "doubtful"
    verdict["warnings"].append(text)
    summary["warnings"].append(text)
    warnings.warn(text, ZooWarning, stacklevel=2)


def _parents(plan: Plan) -> list[str]:
    frozen = [law for test in plan.tests for law in test.all_laws if isinstance(law, Frozen)]
    return sorted(
        {f"{law.name}@{law.version}" for law in frozen if not law.name.endswith("_table")}
    )


def _material(
    reading: Reading, material: Material, laws: dict[str, Law], words: dict[str, Json]
) -> Material:
    wanted = reading.material
    name = wanted.keys.get("name", str, f"{reading.name}_{library.name_ending(wanted.kind)}")
    laws = {slot: law for slot, law in laws.items() if slot in (*material.declared_slots, "tested")}
    for slot in wanted.tables:
        laws[slot] = material.operators[slot].described(
            name=f"{reading.name}_{slot}",
            version=words["version"],
            description=f"The {slot.replace('_', ' ')} that {name} assumes, as a table.",
            data=Data("assumed"),
        )
    return material.with_laws(laws).described(name=name, **words)


def _judge_each_condition(curves: list[Compared], summary: dict[str, Json]) -> None:
    """One that is missed must not be averaged away, and nor must a record for validation."""
    shares: dict[str, list[float]] = {}
    for one in curves:
        name = f"The validation record {one.specimen.name}" if one.specimen.held_out else None
        shares.setdefault(name or f"The test in {condition(one)}", []).append(one.share)
    name, share = max(((name, rms(own)) for name, own in shares.items()), key=lambda pair: pair[1])
    explained = (summary["verdict"]["misfit_over_noise"] or 9) < 2 and name.startswith("The test")
    if len(shares) > 1 and share > _MISSED and not explained:
        _doubt(summary, f"{name} is missed by {100 * share:.0f} % of its peak.", share > _FAILED)


def _known_from(law: Frozen, least: float | None) -> Frozen:
    if least is None or not isinstance(law, Operator) or least >= law.envelope[1]:
        return law
    return replace(law, envelope=(max(least, law.envelope[0]), law.envelope[1]))


def _tables(material: Material, curves: list[Compared]) -> list[Evidence]:
    tables = metal_tables(material, curves)
    if not any(part.section.title == "The law" for part in tables):
        tables += stress_table(material, curves)
    if is_hyperelastic(material):
        tables.append(stability_table(material))
    proof = next(
        (part.metrics["proof_stress"] for part in tables if "proof_stress" in part.metrics), None
    )
    words = f", with a proof stress of {proof:.3g} {material.stress_unit}" if proof else ""
    return [what_was_tested(curves, words), *tables] if curves else tables


def finished(
    reading: Reading,
    plan: Plan,
    summary: dict[str, Json],
    comparing: Callable[[], Outcome] | None = None,
) -> Material | Frozen:
    fit: list[Report] = []
    with _keeping_the_fit("the plot and the table of the fit", summary):
        fit.append(plan.report())
    for text in fit[0].unsimulated if fit else ():
        _doubt(summary, text)
    if fit and fit[0].curves:
        _judge_each_condition(fit[0].curves, summary)
    unseen: list[Evidence] = []
    with _keeping_the_fit("its errors on records that it did not see", summary):
        if comparing:
            outcome = comparing()
            unseen.append(outcome.evidence())
            if doubt := outcome.doubt():
                _doubt(summary, doubt)
    tested = None
    with _keeping_the_fit("the envelope of its tests", summary):
        tested = tested_by(plan.tests) if plan.material else None
    words = reading.words | {"training": reading.words["training"] | {"parents": _parents(plan)}}
    learned = {name: law for name, law in plan.learned.items() if isinstance(law, Unfrozen)}
    laws = {
        name: law.freeze(name=f"{reading.name}_{name}", **words) for name, law in learned.items()
    }
    operators = {name: law for name, law in laws.items() if isinstance(law, Frozen)}
    least = tested.least_strain if tested else 0.0
    operators = {
        n: _known_from(opened_below(law, least), reading.known_from) for n, law in operators.items()
    }
    laws |= operators
    first = next(iter(operators.values()), None)
    words["training"] = first.record.training if first else summary | words["training"]
    evidence: list[Evidence] = [*fit, *unseen, *constants_table(learned)]
    model: Material | Frozen
    if plan.material is None:
        assert plan.finish
        model = first or plan.finish().described(name=f"{reading.name}_conductivity", **words)
    else:
        laws |= {name: report.on(law) for report in fit for name, law in operators.items()}
        model = _material(reading, plan.material, laws | {"tested": tested}, words)
        with _keeping_the_fit("its tables of stresses", summary):
            evidence += _tables(model, fit[0].curves if fit else [])
    for part in evidence:
        model = part.on(model)
    return model
