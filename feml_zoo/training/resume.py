"""The state of an unfinished training run, in one safetensors file."""

import hashlib
import json
from pathlib import Path

import numpy as np
import safetensors.numpy
import torch

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import InputError
from feml_zoo.experiments.experiment import Run
from feml_zoo.files import Json, PathLike, write_file
from feml_zoo.parallel import on_first_rank
from feml_zoo.training.curves import TrainableCurve


class Journal:
    """Saves the laws and an optimiser's notes after each iteration, if it has a path."""

    def __init__(
        self, path: PathLike | None, laws: list[TrainableCurve], runs: list[Run], method: str
    ) -> None:
        self.path, self.laws = None if path is None else Path(path), laws
        # The first misfit tells apart other data, meshes, loads and starting weights.
        facts = [method, *(f"{len(run.residual)} {run.squares:.6g}" for run in runs)]
        self.fingerprint = hashlib.sha256(" ".join(facts).encode()).hexdigest()

    def save(self, notes: dict[str, Json], arrays: dict[str, Numeric] | None = None) -> None:
        if (path := self.path) is None:
            return
        tensors = {f"extra.{name}": np.array(array) for name, array in (arrays or {}).items()}
        for i, law in enumerate(self.laws):
            tensors |= {f"{i}.{name}": w.numpy().copy() for name, w in law.state_dict().items()}
        spans = [(law.ends.low, law.ends.high) for law in self.laws]
        header = {"fingerprint": self.fingerprint, "notes": json.dumps([notes, spans])}
        header["lifts"] = json.dumps([law.lift for law in self.laws])
        on_first_rank(lambda: write_file(path, safetensors.numpy.save(tensors, header)))

    def _read(self) -> tuple[dict[str, str], dict[str, Array]] | None:
        if self.path is None or not self.path.exists():
            return None
        try:
            with safetensors.safe_open(self.path, "np") as file:
                return file.metadata() or {}, {key: file.get_tensor(key) for key in file.keys()}  # noqa: SIM118
        except (safetensors.SafetensorError, OSError):
            return {}, {}

    def restore(self) -> tuple[dict[str, Json], dict[str, Array]] | None:
        """Put the laws back as they were saved. Returns the notes and arrays, or None."""
        if (saved := on_first_rank(self._read)) is None:
            return None
        header, tensors = saved
        if header.get("fingerprint") != self.fingerprint:
            raise InputError(
                f"{self.path} is not the saved state of this training run. "
                "Delete it to start afresh, or give another path."
            )

        def group(prefix: str) -> dict[str, Array]:
            return {k.removeprefix(prefix): v for k, v in tensors.items() if k.startswith(prefix)}

        notes, spans = json.loads(header["notes"])
        for i, (law, span) in enumerate(zip(self.laws, spans)):
            law.set_span(*span)
            law.load_state_dict({name: torch.tensor(w) for name, w in group(f"{i}.").items()})
        for law, lift in zip(self.laws, json.loads(header.get("lifts", "[]"))):
            law.lift = lift
        return notes, group("extra.")


def discard(path: PathLike | None) -> None:
    """Remove the saved state of a run whose result is safe."""
    if path is not None:
        on_first_rank(lambda: Path(path).unlink(missing_ok=True))
