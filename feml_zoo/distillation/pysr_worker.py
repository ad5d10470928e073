"""Runs PySR: ``python pysr_worker.py JOB.json FRONT.json``. It imports nothing of feml-zoo."""

import json
import sys
from pathlib import Path

import numpy as np

_PENALISED = "loss(prediction, target) = (prediction - target)^2 + 100 * min(prediction, 0)^2"


def main(job_path: str, front_path: str) -> None:
    from pysr import PySRRegressor

    job = json.loads(Path(job_path).read_text())
    x, y = np.array(job["x"]), np.array(job["y"])
    search = PySRRegressor(
        binary_operators=["+", "-", "*", "/", "^"],
        unary_operators=["exp", "log", "sqrt"],
        constraints={"^": (-1, 1)},
        elementwise_loss=_PENALISED if y.min() >= 0 else None,
        niterations=40,
        maxsize=14,
        precision=64,
        random_state=job["seed"],
        deterministic=True,
        parallelism="serial",
        temp_equation_file=True,
        progress=False,
        verbosity=0,
    )
    search.fit(x[:, None], y)
    Path(front_path).write_text(json.dumps(list(search.equations_["equation"])))


if __name__ == "__main__":
    main(*sys.argv[1:])
