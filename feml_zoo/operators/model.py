"""What operators and materials have in common: a record, a card, and a way to be saved."""

import warnings
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Self

from feml_zoo.arrays import Array, Numeric, Span
from feml_zoo.errors import (
    EnvelopeError,
    EnvelopeWarning,
    InputError,
    MissingExtraError,
    needing_extras,
)
from feml_zoo.files import Json, PathLike
from feml_zoo.kernels.graph import Value
from feml_zoo.operators.learned import Learned
from feml_zoo.operators.posterior import Posterior
from feml_zoo.operators.record import Record, Section
from feml_zoo.operators.verdict import Verdict
from feml_zoo.parallel import is_first_rank
from feml_zoo.text import printable

POLICIES = ("warn", "raise", "ignore")


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """Its card, its plot and its files are the work of later layers, which it imports on use."""

    record: Record = field(default_factory=Record, kw_only=True)

    @property
    def name(self) -> str:
        return self.record.name

    @property
    def version(self) -> str:
        return self.record.version

    @property
    def metrics(self) -> dict[str, float]:
        return dict(self.record.metrics)

    @property
    def verdict(self) -> Verdict | None:
        """What training concluded, if the model has been given a verdict."""
        stored = self.record.training.get("verdict")
        return None if stored is None else Verdict(**stored)

    @property
    def card(self) -> str:
        """The model card, in Markdown."""
        from feml_zoo.zoo.cards import card

        return card(self)

    def described(self, **entries: Json) -> Self:
        """A copy with ``entries`` of its Record replaced: name, version, description, data, ..."""
        return replace(self, record=replace(self.record, **entries))

    def with_evidence(
        self,
        section: Section,
        metrics: dict[str, float] | None = None,
        figure: bytes | None = None,
    ) -> Self:
        """A copy whose card has this ``section``, in place of any other of that title.

        ``metrics`` join the model's own, and ``figure`` is the PNG that the section names.
        """
        sections = {s.title: s for s in [*self.record.sections, section]}
        return self.described(
            sections=list(sections.values()),
            metrics=self.record.metrics | (metrics or {}),
            figures=self.record.figures | ({section.figure: figure} if figure else {}),
        )

    def save(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write one self-contained ``folder``, card included, whole or not at all.

        A model that is there already is replaced only with ``overwrite``.
        """
        from feml_zoo.checkpoints.saving import save

        return save(self, folder, overwrite=overwrite)

    def _repr_png_(self) -> bytes | None:
        """Its plot, in a notebook."""
        with suppress(MissingExtraError), needing_extras():
            from feml_zoo.zoo.figures import model_figure, png

            return png(model_figure(self))
        return None

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}@{self.version}>"


@dataclass(frozen=True, eq=False, repr=False)
class Frozen(Model, Learned):
    """A learned law that no longer changes, of one input or of several."""

    if TYPE_CHECKING:

        @property
        def envelopes(self) -> tuple[Span, ...]: ...
        @property
        def posterior(self) -> Posterior | None: ...
        @property
        def outside(self) -> str: ...
        @property
        def _reported(self) -> set[str]: ...
        def evaluate(self, *x: Numeric) -> tuple[Numeric, Numeric]: ...
        def check(self, *x: Numeric) -> bool: ...
        def band(self, *x: Numeric, **named: Numeric) -> tuple[Array, Array]: ...
        def excess(self, points: Array) -> Array: ...
        def is_outside(self, *x: Numeric, **named: Numeric) -> Value: ...
        def continuation_summary(self) -> str: ...
        def sample(self, seed: int) -> Self: ...
        def in_units(self, system: str) -> Self: ...

    def quiet(self) -> Self:
        """The same law, silent about its envelope."""
        return replace(self, outside="ignore")  # type: ignore[call-arg]

    def check_points(self, points: Array) -> bool:
        """``check``, of ``points`` with one row for each point and one column for each input."""
        return self.check(*points.T)

    def _report(self, what: str, more: str = "") -> bool:
        """Say that the envelope was left, as the policy ``outside`` asks. Returns False."""
        message = printable(
            f"{self.name}: {what} that its training data covered. The law is continued, not known: "
            f"{self.continuation_summary()}.{more}"
        )
        if self.outside == "raise":
            raise EnvelopeError(message + " Load it with outside='warn' to accept that.")
        if self.outside == "warn" and not self._reported:
            self._reported.add(message)
            if is_first_rank():
                warnings.warn(message, EnvelopeWarning, stacklevel=5)
        return False

    def known_posterior(self) -> Posterior:
        """What the error band is made from. Raises if there is none."""
        if self.posterior is None:
            raise InputError(
                f"{self.name} has no error band. Operators made by feml_zoo.train, "
                "feml_zoo.fit_points or a recipe have one."
            )
        return self.posterior

    def _as_sample(self, drawn: Self, seed: int) -> Self:
        note = f"Sample {seed} from the error band of {self.name}@{self.version}."
        name = f"{self.name[:50]}-sample{seed}"
        return drawn.described(name=name, description=note, metrics={}, sections=[], figures={})
