"""What training concluded of its own fit. It travels with the model."""

from dataclasses import dataclass, field

from feml_zoo.errors import InputError, check_choice

STATUSES = ("good", "doubtful", "failed")


@dataclass(frozen=True)
class Verdict:
    """What training concluded. The misfits are root mean squares.

    Args:
        status: "good", "doubtful" or "failed".
        stopped: Why training stopped.
        misfit_over_peak: As a share of the largest measured value.
        misfit_over_noise: In standard deviations; None where the noise was not stated.
        warnings: Each reason for doubt.
        advice: What to try.
    """

    status: str
    stopped: str
    misfit_over_peak: float | None = None
    misfit_over_noise: float | None = None
    warnings: list[str] = field(default_factory=list)
    advice: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        check_choice("verdict", self.status, STATUSES)
        if not all(isinstance(x, str) for x in (self.stopped, *self.warnings, *self.advice)):
            raise InputError("A verdict's reasons must be text.")

    @property
    def summary(self) -> str:
        peak, noise = self.misfit_over_peak, self.misfit_over_noise
        misfit = "" if peak is None else f" The data are missed by {100 * peak:.2g} % of their peak"
        if misfit:
            misfit += (
                "; their noise was not stated."
                if noise is None
                else f", or {noise:.2g} times their noise."
            )
        return f"{misfit} Training stopped because {self.stopped}.".strip()

    def lines(self) -> list[str]:
        """The verdict, then each warning and each piece of advice, as lines to print."""
        return [
            f"Verdict: {self.status}. {self.summary}",
            *(f"Warning: {text}" for text in self.warnings),
            *(f"Try: {text}" for text in self.advice),
        ]

    def __str__(self) -> str:
        return " ".join(self.lines())
