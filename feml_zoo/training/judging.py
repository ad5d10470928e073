"""The verdict on a fit."""

from dataclasses import dataclass

import numpy as np

from feml_zoo.experiments.experiment import Run
from feml_zoo.operators.verdict import Verdict
from feml_zoo.training.losses import reached_by

# RMS misfits over the peak: of all the data, and of the worst experiment.
_FAILED, _FAILED_ALONE, _DOUBTFUL = 0.1, 0.25, 0.05
_LAGGING = 5
_CHECK = (
    "Look at the plot of the fit. Check the specimen's shape, supports and dimensions, and the "
    "columns and their units; then whether this kind of material can behave like the data."
)


@dataclass(frozen=True)
class Doubt:
    text: str
    advice: str = ""


def _misfits(runs: list[Run]) -> list[tuple[int, float, float | None]]:
    """For each block: its size, its misfit over the peak, and that over any stated noise."""
    found = []
    for run in runs:
        parts = np.split(run.residual, np.cumsum([block.size for block in run.blocks])[:-1])
        for block, part in zip(run.blocks, parts):
            if block.size and block.shares is not None:
                noise = float(np.sqrt(np.mean(part**2))) if block.stated else None
                found.append(
                    (block.size, float(np.sqrt(np.mean((part * block.shares) ** 2))), noise)
                )
    return found


def doubts_of(runs: list[Run]) -> list[Doubt]:
    doubts = []
    for law, (low, high) in reached_by(runs).items():
        slack = 0.02 * (law.ends.high - law.ends.low)
        if low < law.ends.low - slack or high > law.ends.high + slack:
            text = (
                f"The {law.input.name} reached {low:.4g} to {high:.4g}, beyond the law's span of "
                f"{law.ends.low:.4g} to {law.ends.high:.4g}, where it cannot vary."
            )
            doubts.append(Doubt(f"{text} {law.span_cure}"))
    for run in runs:
        stated = run.blocks and all(block.stated for block in run.blocks)
        if stated and (misfit := (run.squares / max(len(run.residual), 1)) ** 0.5) > 3:
            text = (
                f"An experiment is missed by {misfit:.1f} times its stated noise. Either the noise "
                "is larger or the model lacks something; the band was widened to match."
            )
            doubts.append(Doubt(text, _CHECK))
        times, name = run.overshoot
        if times > _LAGGING:
            text = f"The {name} lags by a step, and grew by {times:.0f} times its limit in one."
            doubts.append(Doubt(text, "Give more loads where the force falls."))
    return doubts


def excursions(runs: list[Run]) -> list[Doubt]:
    """Each frozen operator also reports these itself, as its policy says."""
    return [
        Doubt(
            f"The frozen {law.name} was used up to {run.seen[law][:, 0].max():.3g}, "
            "outside its envelope."
        )
        for run in runs
        for law in run.check_frozen()
    ]


def judged(runs: list[Run], stopped: str, doubts: list[Doubt]) -> Verdict:
    blocks = _misfits(runs)
    # A misfit that the stated noise explains is no fault of the fit.
    unexplained = [
        (size, share if noise is None or noise > 2 else 0.0) for size, share, noise in blocks
    ]

    def pooled(pairs: list[tuple[int, float]]) -> float | None:
        return (
            float(np.sqrt(np.average([x**2 for _, x in pairs], weights=[n for n, _ in pairs])))
            if pairs
            else None
        )

    overall, worst = pooled(unexplained) or 0.0, max([x for _, x in unexplained], default=0.0)
    failed = overall > _FAILED or worst > _FAILED_ALONE
    if failed or overall > _DOUBTFUL:
        text = f"An experiment is missed by {100 * worst:.0f} % of its peak."
        doubts = [Doubt(f"{text} Do not use this model." if failed else text, _CHECK), *doubts]
    return Verdict(
        "failed" if failed else "doubtful" if doubts else "good",
        stopped,
        pooled([(size, share) for size, share, _ in blocks]),
        pooled([(size, noise) for size, _, noise in blocks if noise is not None]),
        list(dict.fromkeys(doubt.text for doubt in doubts)),
        list(dict.fromkeys(doubt.advice for doubt in doubts if doubt.advice)),
    )
