"""``score``: a frozen model against the tests of a recipe, with no training."""

from dataclasses import dataclass, replace

from feml_zoo.checkpoints.loading import as_model
from feml_zoo.errors import InputError, needing_extras
from feml_zoo.files import PathLike, write_file
from feml_zoo.materials.conduction import CONDUCTIVITY
from feml_zoo.materials.material import Material
from feml_zoo.operators.learned import Unfrozen
from feml_zoo.operators.model import Model
from feml_zoo.operators.record import Section
from feml_zoo.parallel import on_first_rank
from feml_zoo.recipes.reading.keys import read_recipe
from feml_zoo.recipes.reading.whole import read_whole


@dataclass(frozen=True)
class Scored:
    error: float
    """The RMS misfit: over the peak of each record; or of a heating test, in kelvin."""
    section: Section
    """With a table of each record's misfit."""


def score(
    model: Model | PathLike,
    recipe: PathLike,
    plot: PathLike | None = None,
    *,
    data: PathLike | None = None,
) -> Scored:
    """Simulate a recipe's tests with a frozen model. Returns its ``error`` and a ``section``.

    Args:
        model: A material, or for a heating test a conductivity; or its name or folder.
        recipe: The tests. Its own [material], or the conductivity that it learns, is passed over.
        plot: A PNG file to draw them in.
        data: The folder for files that the recipe names as ``published:``.
    """
    if {"law", "data_sheet"} & set(read_recipe(recipe)[0].entries):
        raise InputError("score simulates tests, and this recipe has none: it is a direct fit.")
    frozen = as_model(model)
    material = frozen if isinstance(frozen, Material) else None
    if (material is None) != (heated := "heating" in read_recipe(recipe)[0]):
        needed = "a conductivity" if heated else "a whole material"
        raise InputError(f"These tests need {needed}, which {frozen.name} is not.")
    reading = read_whole(recipe, data, frozen=material)
    with needing_extras():
        from feml_zoo.recipes.planning.choosing import planned

    if material is None:
        law = frozen.in_units(reading.keys.system)
        CONDUCTIVITY.check("conductivity", law)
        plan = planned(reading, lambda scales: {"conductivity": law})
        if all(own is not law for own in plan.learned.values()):
            raise InputError('Mark the region for the model, with conductivity = "learn".')
    else:
        reading.groups = [group.leaving_out(lambda specimen: False) for group in reading.groups]
        plan = planned(reading)
    if unknown := [name for name, own in plan.learned.items() if isinstance(own, Unfrozen)]:
        raise InputError(f"Nothing is trained here, so give the {unknown[0]} its value.")
    report = plan.report()
    if plot is not None:
        on_first_rank(lambda: write_file(plot, report.figure or b""))
    table = [[cell for i, cell in enumerate(row) if i != 1] for row in report.section.table]
    errors = (report.metrics.get(key) for key in _ERRORS)
    section = replace(report.section, title=f"{frozen.name} on these tests", table=table)
    return Scored(next(error for error in errors if error is not None), section)


_ERRORS = ("training_rmse_over_peak", "temperature_rmse", "field_rmse")
