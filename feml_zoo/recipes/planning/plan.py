"""What a recipe comes to, once it has been read."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TypeAlias, cast

from feml_zoo.errors import ConvergenceError
from feml_zoo.experiments.experiment import Curves, Experiment
from feml_zoo.files import Json
from feml_zoo.materials.learning import FROM_TESTS, Wish, outline_of
from feml_zoo.materials.material import Material
from feml_zoo.materials.scales import Scales
from feml_zoo.materials.slots import Law, Slot
from feml_zoo.operators.learned import Unfrozen
from feml_zoo.operators.model import Frozen
from feml_zoo.recipes.reading.keys import Keys
from feml_zoo.recipes.reading.records import Specimen
from feml_zoo.recipes.reading.whole import Reading
from feml_zoo.recipes.reporting.evidence import Compared, Report
from feml_zoo.training.curves import TrainableCurve
from feml_zoo.training.learners import learner, partner
from feml_zoo.training.starting import start_from
from feml_zoo.training.train import train
from feml_zoo.training.trainable import Trainable

Override: TypeAlias = Callable[[Scales], dict[str, Law]]
"""Gives what stands in some slots, instead of what the recipe says."""


@dataclass(frozen=True)
class Plan:
    tests: list[Experiment]
    learned: dict[str, Law]
    """Each trainable law and constant, by what it is."""
    report: Callable[[], Report]
    """Simulates with the laws as they stand."""
    material: Material | None = None
    first_tests: list[Experiment] = field(default_factory=list)
    """Cheap ones, whose fit is where training starts."""
    finish: Callable[[], Frozen] | None = None
    """The conductivity of a heating test in which only constants are learned."""
    scales: Scales = field(default_factory=Scales)
    left_out: Callable[[Curves], list[Compared]] = lambda curves: []
    """Simulates the records that are not trained on, with these cubics for the laws."""

    def fit(self, **options: Json) -> dict[str, Json]:
        """Train in place, and return the summary. ``options`` are those of ``train``."""
        if self.first_tests:
            start_from(self.first_tests, self.tests)
        return train(self.tests, **options)


def trainable(
    keys: Keys, name: str, slot: Slot, wish: Wish, scales: Scales, measure: str, seed: int
) -> Unfrozen | float:
    """What is learned in the slot ``name`` of a recipe's table."""
    with keys.at(name):
        outline = outline_of(name, slot, wish, scales, measure, keys.system)
        if wish.form == FROM_TESTS:
            return outline.start
        law = learner(outline, slot, wish.form, seed)
    if isinstance(law, TrainableCurve) and outline.axes:
        ends = f"{{ {name} = {{ {outline.axes[0].key} = [low, high] }} }}"
        law.span_cure = f"Give a wider one in {keys.where}, as spans = {ends}."
    return law


def trainables(reading: Reading, scales: Scales, override: Override | None) -> dict[str, Law]:
    """For each slot that the recipe's material wants learned."""
    wanted, kind = reading.material, reading.material.kind
    laws: dict[str, Law] = {
        name: trainable(
            wanted.keys, name, kind.declared_slots[name], wish, scales, kind.measure, reading.seed
        )
        for name, wish in wanted.wishes.items()
    }
    for name, other in wanted.partners.items():
        slot, first = kind.declared_slots[other], cast(Trainable, laws[name])
        outline = outline_of(other, slot, Wish(), scales, kind.measure, wanted.keys.system)
        laws[other] = partner(first, outline)
    return laws | (override(scales) if override else {})


@contextmanager
def noting_failure(specimens: Sequence[Specimen], unsimulated: list[str]) -> Iterator[None]:
    """A simulation for records that were left out of training may fail: the fit stands."""
    try:
        yield
    except ConvergenceError as error:
        if not any(s.held_out for s in specimens):
            raise
        names = ", ".join(s.name for s in specimens)
        unsimulated.append(f"The model cannot be simulated through {names}. {error}")
