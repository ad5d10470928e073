"""What operators and materials have in common: a record, a card, and a way to be saved."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Self

from feml_zoo.errors import require
from feml_zoo.files import PathLike
from feml_zoo.operators.record import Record, Section


@dataclass(frozen=True, eq=False, repr=False)
class Model:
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
    def card(self) -> str:
        """The model card, in Markdown."""
        return require("feml_zoo.zoo.cards").card(self)

    def described(self, **entries: Any) -> Self:
        """A copy with entries of its Record replaced: name, version, description, data, ..."""
        return replace(self, record=replace(self.record, **entries))

    def with_evidence(
        self,
        section: Section,
        metrics: dict[str, float] | None = None,
        figure: bytes | None = None,
    ) -> Self:
        """A copy whose card has this section, in place of any other of that title."""
        sections = {s.title: s for s in [*self.record.sections, section]}
        return self.described(
            sections=list(sections.values()),
            metrics=self.record.metrics | (metrics or {}),
            figures=self.record.figures | ({section.figure: figure} if figure else {}),
        )

    def save(self, folder: PathLike, *, overwrite: bool = False) -> Path:
        """Write one self-contained folder, card included, whole or not at all."""
        return require("feml_zoo.zoo.saving").save(self, folder, overwrite=overwrite)

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name}@{self.version}>"
