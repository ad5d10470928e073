"""``ship``: putting a model into the zoo of a checkout."""

from pathlib import Path

from feml_zoo.checkpoints.folder import CARD, CONFIG, keep_derived, read_config
from feml_zoo.checkpoints.loading import load, read_model
from feml_zoo.checkpoints.saving import write_model
from feml_zoo.errors import InputError
from feml_zoo.files import new_folder, shipped, write_file
from feml_zoo.operators.model import Model
from feml_zoo.parallel import on_first_rank


class VersionTakenError(InputError):
    """That version is shipped with other numbers."""


def ship(model: Model) -> Path:
    """Put ``model`` into this checkout's ``models`` and ``cards``. Its operators go first.

    If that version is there with the very same numbers, its files and the evidence on its card are
    kept. With other numbers it is refused, since a version never changes.
    """
    weights, words = (shipped(top) / model.name / model.version for top in ("models", "cards"))

    def write() -> Path:
        with new_folder(weights) as scratch, new_folder(words) as cards:
            config = write_model(model, scratch, bundle=False)
            if (weights / CONFIG).exists():
                if read_config(weights)["digest"] != config["digest"]:
                    raise VersionTakenError(
                        f"{model.name}@{model.version} is shipped with other numbers, and a "
                        "version never changes. Give the model a new version; or, if that one was "
                        f"never released, delete {weights}."
                    )
                old, new = load(weights).record, model.record
                sections = {section.title: section for section in old.sections + new.sections}
                merged = model.described(
                    sections=list(sections.values()),
                    metrics=old.metrics | new.metrics,
                    figures=old.figures | new.figures,
                    density=new.density or old.density,
                    family=new.family or old.family,
                    designations=new.designations or old.designations,
                )
                config = write_model(merged, scratch, bundle=False)
                keep_derived(weights, scratch)
            for name in (CARD, *config["figures"]):
                (scratch / name).rename(cards / name)
        for version in weights.parent.iterdir():  # each card names the newest
            if (card := words.with_name(version.name) / CARD).is_file():
                write_file(card, read_model(version).card)
        return weights

    return on_first_rank(write)
