"""Publishing a model on the Hugging Face Hub, and taking a copy of one."""

from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

from feml_zoo.checkpoints.loading import as_model, load
from feml_zoo.checkpoints.saving import write_bundle
from feml_zoo.errors import InputError, needing_extras
from feml_zoo.files import PathLike
from feml_zoo.operators.model import Model
from feml_zoo.parallel import on_first_rank


@dataclass(frozen=True)
class Pushed:
    address: str
    """With the version: what to pass to ``load``."""
    files: dict[str, int]
    """The size of each, in bytes."""
    commit: str | None
    """None after a dry run."""


def push(
    model: Model | PathLike, address: str, *, private: bool = False, dry_run: bool = False
) -> Pushed:
    """Publish a model as one commit, tagged with its version.

    Args:
        model: The model, or its name.
        address: Such as ``hf://org/repo``.
        private: Make a new repository private. Otherwise the organisation's default holds.
        dry_run: Build and check the folder, and do not touch the network.
    """
    with needing_extras():
        from feml_zoo.checkpoints import hub

    target, model = hub.Address.parse(address), as_model(model)
    if target.revision is not None:
        raise InputError(
            f"Push to hf://{target.repo}, without '@': the tag is the model's version."
        )

    def send() -> Pushed:
        with TemporaryDirectory() as scratch:
            folder = Path(scratch) / "model"
            write_bundle(model, folder)
            paths = sorted(path for path in folder.rglob("*") if path.is_file())
            files = {path.relative_to(folder).as_posix(): path.stat().st_size for path in paths}
            commit = None if dry_run else hub.upload(folder, target, model.version, private)
        return Pushed(f"{target}@{model.version}", files, commit)

    return on_first_rank(send)


def pull(address: str, folder: PathLike | None = None) -> Path:
    """Download and check the model at ``address``. Returns ``folder``, or else the cached one."""
    with needing_extras():
        from feml_zoo.checkpoints.hub import fetch

    cached = fetch(address)
    model = load(cached)
    return cached if folder is None else model.save(folder)
