"""From a recipe to a model. Training's imports are slow, so they wait until it has been read."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from feml_zoo.checkpoints.saving import check_target
from feml_zoo.errors import ConvergenceError, InputError, ZooWarning, needing_extras
from feml_zoo.files import Json, PathLike
from feml_zoo.materials.material import Material
from feml_zoo.operators.learned import Unfrozen
from feml_zoo.operators.model import Frozen
from feml_zoo.parallel import on_first_rank
from feml_zoo.recipes.reading.keys import read_recipe
from feml_zoo.recipes.reading.records import Specimen
from feml_zoo.recipes.reading.whole import Reading, read_whole

if TYPE_CHECKING:
    from feml_zoo.recipes.data_sheets import DataSheetRecipe
    from feml_zoo.recipes.planning.plan import Override, Plan
    from feml_zoo.recipes.reporting.evidence import Report
    from feml_zoo.recipes.tabulated import TabulatedRecipe


@contextmanager
def _noting(doubts: list[str]) -> Iterator[None]:
    """Our warnings go on to the user, and into ``doubts`` too."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ZooWarning)
        yield
    for text, warning in {str(warning.message): warning for warning in caught}.items():
        if issubclass(warning.category, ZooWarning):
            doubts.append(text)
        warnings.warn(warning.message, stacklevel=4)


def _planned(reading: Reading, override: "Override | None" = None) -> "Plan":
    with needing_extras():
        from feml_zoo.recipes.planning.choosing import planned

        return planned(reading, override)


def _warn_of_idle_laws(plan: "Plan") -> None:
    used = {part for test in plan.tests for part in test.laws}
    for name, law in plan.learned.items():
        if isinstance(law, Unfrozen) and not used.intersection(law.parts):
            text = f"No test depends on the {name}, so it stays at its start. Give it a value."
            warnings.warn(text, ZooWarning, stacklevel=2)


@dataclass(frozen=True)
class Recipe:
    """A recipe that has been read whole, with its data and its mesh."""

    reading: Reading
    plan: "Plan"
    doubts: list[str]

    @property
    def words(self) -> dict[str, Json]:
        return self.reading.words

    @staticmethod
    def read(
        path: PathLike,
        data_folder: PathLike | None = None,
        *,
        allow_code: bool = False,
        leave_out: Callable[[Specimen], bool] | None = None,
        laws: "Override | None" = None,
    ) -> "Recipe":
        """``leave_out`` chooses the records that are only scored, and ``laws`` gives what stands
        in some slots instead of what the recipe says."""
        doubts: list[str] = []
        with _noting(doubts):
            reading = read_whole(path, data_folder, allow_code)
            if leave_out:
                reading.groups = [group.leaving_out(leave_out) for group in reading.groups]
            plan = _planned(reading, laws)
            _warn_of_idle_laws(plan)
        return Recipe(reading, plan, doubts)

    def _cure_for_the_start(self) -> str:
        cure = "Give rough values of what is learned, with the key guess"
        if self.reading.shape.is_point or self.reading.heated:
            return f"{cure}, and check the values and the units that are given."
        return (
            f"{cure}; check that [loading] holds the specimen in every direction; or raise 'steps'."
        )

    def check(self) -> "Report":
        """One simulation with the starting laws, beside the data."""
        try:
            return self.plan.report()
        except ConvergenceError as error:
            raise ConvergenceError(
                f"The first guess cannot be simulated. {error} {self._cure_for_the_start()}"
            ) from None

    def fit(self, **options: Json) -> dict[str, Json]:
        """Train in place, and return the summary. ``options`` are those of ``train``."""
        return self.plan.fit(doubts=self.doubts, **self.reading.options | options)

    def train(self, compare: bool = True, **options: Json) -> Material | Frozen:
        """The material or the operator, with the fit and any comparison on its card."""
        from feml_zoo.recipes.comparing.folds import folds_of
        from feml_zoo.recipes.comparing.trials import candidates, compared
        from feml_zoo.recipes.finishing import finished

        reading, progress = self.reading, options.get("progress", True)
        folds, each = folds_of(reading), candidates(reading, self.plan)
        comparing = partial(
            compared, reading, self.plan, folds, reading.leaves_the_choice, progress
        )
        if not reading.leaves_the_choice:
            judging = comparing if compare and folds.each else None
            return finished(reading, self.plan, self.fit(**options), judging)
        if not (compare and folds.each):
            raise InputError('"best" needs the comparison, and records to leave out. Name a law.')
        outcome = comparing()
        chosen = each[outcome.chosen](reading)
        with warnings.catch_warnings(action="ignore", category=ZooWarning):  # all were given
            recipe = Recipe(chosen, _planned(chosen), self.doubts)
        return finished(chosen, recipe.plan, recipe.fit(**options), lambda: outcome)


def recipe_at(
    path: PathLike, data_folder: PathLike | None = None, *, allow_code: bool = False
) -> "Recipe | TabulatedRecipe | DataSheetRecipe":
    """Of whichever kind it is."""
    keys, text = read_recipe(path)
    with needing_extras():
        if "law" in keys:
            from feml_zoo.recipes.tabulated import TabulatedRecipe

            return TabulatedRecipe.read(keys, text, data_folder)
        if "data_sheet" in keys:
            from feml_zoo.recipes.data_sheets import DataSheetRecipe

            return DataSheetRecipe.read(keys, text, data_folder)
    return Recipe.read(path, data_folder, allow_code=allow_code)


def train_recipe(
    path: PathLike,
    out: PathLike,
    *,
    data: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = True,
    allow_code: bool = False,
    compare: bool = True,
) -> Material | Frozen:
    """Train from a recipe, and save the model with its verdict. An interrupted run resumes.

    Args:
        path: The recipe.
        out: The folder for the model.
        data: The folder for files that the recipe names as ``published:``.
        overwrite: Whether to replace a model that is there.
        progress: Whether to show a bar.
        allow_code: Whether the recipe may name a class of your own, whose module is then run.
        compare: Whether to train again without some records, beside the textbook laws, and to
            put the errors on those records on the card.
    """
    check_target(out, overwrite)
    recipe, target = recipe_at(path, data, allow_code=allow_code), Path(out).resolve()
    journal = target.with_name(f"{target.name}.resume")
    model = recipe.train(compare, resume=journal, keep_resume=True, progress=progress)
    model.save(out, overwrite=overwrite)
    on_first_rank(lambda: journal.unlink(missing_ok=True))
    return model
