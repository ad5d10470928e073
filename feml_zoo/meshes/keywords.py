"""The keywords of an Abaqus or CalculiX deck, each with its parameters and its rows of data."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from feml_zoo.data.decoding import decode, read_bytes
from feml_zoo.errors import InputError

_MOST_INCLUDES = 1000


@dataclass
class Card:
    keyword: str
    """In lower case, without blanks, as both solvers read it. So are the parameters' names."""
    given: dict[str, str]
    rows: list[list[str]] = field(default_factory=list)

    def words(self) -> list[str]:
        return [word for row in self.rows for word in row if word]


def number(word: str) -> float:
    """Fortran may write the exponent with a D."""
    return float(word.lower().replace("d", "e").replace(" ", "") or 0)


def _words(line: str) -> list[str]:
    return [word.strip().strip('"') for word in line.rstrip(", \t").split(",")]


def _lines(path: Path) -> Iterator[str]:
    """Without comments, and with each keyword on one line."""
    keyword = ""
    for line in map(str.strip, decode(read_bytes(path, 2**30), path)[0].split("\n")):
        if line[:2] in ("", "**"):
            continue
        # A comma at the end continues a keyword; but CalculiX lets data follow a stray one.
        is_parameter = "=" in line or line.lower().partition(",")[0] in ("generate", "unsorted")
        if keyword.endswith(",") and is_parameter and line[0] != "*":
            keyword += line
            continue
        if keyword:
            yield keyword
        keyword = line if line[0] == "*" else ""
        if not keyword:
            yield line
    if keyword:
        yield keyword


def _card(line: str) -> Card:
    keyword, *pairs = (word.partition("=") for word in _words(line[1:]))
    plain = [(re.sub(r"\s", "", name).lower(), value) for name, _, value in [keyword, *pairs]]
    return Card(plain[0][0], {name: value.strip().strip('"') for name, value in plain[1:]})


def read_cards(path: Path) -> list[Card]:
    cards: list[Card] = []
    opened: list[Path] = []

    def read(file: Path, depth: int) -> None:
        opened.append(file)
        if depth > 6 or len(opened) > _MOST_INCLUDES:
            raise InputError("Its *INCLUDE files form a cycle.")
        for line in _lines(file):
            if line[0] != "*":
                if cards:
                    cards[-1].rows.append(_words(line))
                continue
            if (card := _card(line)).keyword != "include":
                cards.append(card)
            if "input" in card.given and card.keyword in (
                "include",
                "node",
                "element",
                "nset",
                "elset",
            ):
                read(file.parent / card.given["input"], depth + 1)

    read(path, 0)
    return cards
