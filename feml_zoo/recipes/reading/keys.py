"""Reading a recipe's TOML, with errors that name the table and the key."""

import math
import re
import tomllib
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from difflib import get_close_matches
from pathlib import Path

from feml_zoo import units
from feml_zoo.arrays import Span
from feml_zoo.data.decoding import decode, read_bytes
from feml_zoo.errors import InputError, suggestion
from feml_zoo.files import Json, PathLike

REQUIRED: Json = object()
_KINDS = {str: "text in quotes", float: "a number", int: "a whole number", bool: "true or false"}
_KINDS |= {dict: "a table, such as { name = value }"}
_QUANTITY = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)(?:\s*(?=[^\d\s,.'])|\s+(?=1/))(.+)"
)


Reader = Callable[["Keys", str], object]


class RecipeError(InputError):
    """All that is wrong with a recipe, with one line for each mistake."""

    def __init__(self, mistakes: list[str]) -> None:
        super().__init__("\n".join(mistakes))
        self.lines = mistakes


class Mistakes(AbstractContextManager["Mistakes"]):
    """Collects mistakes, and raises them together at the end of its block."""

    def __init__(self) -> None:
        self.found: list[str] = []

    def add(self, text: str) -> None:
        if text not in self.found:
            self.found.append(text)

    @contextmanager
    def noting(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            for line in error.lines if isinstance(error, RecipeError) else [str(error)]:
                self.add(line)

    def __exit__(self, kind: object, *unused: object) -> None:
        if self.found and kind is None:
            raise RecipeError(self.found)


def of_kind(kind: type) -> Reader:
    return lambda keys, key: keys.get(key, kind)


def like(unit: str) -> Reader:
    return lambda keys, key: keys.quantity(key, unit)


def one_of(*choices: str) -> Reader:
    return lambda keys, key: keys.choice(key, choices)


def at_most(most: int) -> Reader:
    return lambda keys, key: keys.count(key, REQUIRED, most)


def is_quantity(value: object) -> bool:
    return isinstance(value, str) and bool(_QUANTITY.fullmatch(value))


TEXT, NUMBER, LIST, ANY, LENGTH = (
    of_kind(str),
    of_kind(float),
    of_kind(list),
    of_kind(object),
    like("mm"),
)


class Keys:
    """One table of a recipe. Dimensional values come back in the recipe's unit system."""

    def __init__(self, entries: Json, where: str, folder: Path, system: str = "mm-N-s") -> None:
        if not isinstance(entries, dict):
            raise InputError(f"{where} must be a table of keys.")
        self.entries, self.where, self.folder, self.system = entries, where, folder, system

    def within(self, entries: Json, where: str | None = None) -> "Keys":
        """Other entries, of the same recipe."""
        return Keys(entries, where or self.where, self.folder, self.system)

    def __contains__(self, key: str) -> bool:
        return key in self.entries

    def check(self, required: Sequence[str] = (), /, **readers: Reader) -> None:
        """Raise every mistake at once: unknown keys, missing ones, and each that does not read."""
        with Mistakes() as mistakes:
            unknown = [key for key in self.entries if key not in readers]
            meant = {near for key in unknown for near in get_close_matches(key, readers, 1)}
            for key in unknown:
                mistakes.add(f"{self.where}: unknown key {key!r}. {suggestion(key, list(readers))}")
            for key, read in readers.items():
                if key in self or (key in required and key not in meant):
                    with mistakes.noting():
                        read(self, key)

    @contextmanager
    def at(self, key: str) -> Iterator[None]:
        try:
            yield
        except RecipeError:
            raise
        except InputError as error:
            raise InputError(f"{self.where} {key}: {error}") from None

    def get(self, key: str, kind: type = object, default: Json = REQUIRED) -> Json:
        if key not in self.entries:
            if default is REQUIRED:
                raise InputError(f"{self.where} needs the key {key!r}.")
            return default
        value = self.entries[key]
        value = float(value) if kind is float and type(value) is int else value
        if not isinstance(value, kind) or (kind is int and isinstance(value, bool)):
            wanted = _KINDS.get(kind, "a list")
            raise InputError(f"{self.where} {key} must be {wanted}, not {value!r}.")
        return value.strip() if isinstance(value, str) else value

    def count(self, key: str, default: Json, most: int) -> Json:
        value = self.get(key, int, default)
        if value is not None and not 1 <= value <= most:
            raise InputError(f"{self.where} {key} must be from 1 to {most}, not {value}.")
        return value

    def choice(self, key: str, choices: Collection[str], default: Json = REQUIRED) -> Json:
        value = self.get(key, str, default)
        if value != default and value not in choices:
            raise InputError(
                f"{self.where} {key} cannot be {value!r}. {suggestion(value, choices)}"
            )
        return value

    def unit(self, like: str) -> str:
        return units.in_system(like, self.system)

    def convert(self, text: Json, like: str, difference: bool = False) -> float:
        if not (match := _QUANTITY.fullmatch(str(text))):
            raise InputError(
                f"{text!r} must be a number and its unit, in quotes, with a decimal point, "
                f'such as "2.5 {like}".'
            )
        unit = "1" + match[2] if match[2].startswith("/") else match[2]
        factor, shift = units.conversion(unit, self.unit(like))
        return float(match[1]) * factor + (0 if difference else shift)

    def quantity(
        self, key: str, like: str, default: Json = REQUIRED, difference: bool = False
    ) -> Json:
        """A value such as "200 GPa", whose unit must be of the same kind as ``like``."""
        if key not in self:
            return self.get(key, default=default)
        if like == "1" and type(self.entries[key]) in (int, float):
            return float(self.entries[key])
        with self.at(key):
            value = self.convert(self.entries[key], like, difference)
            if not 0 <= value < float("inf"):
                raise InputError(f"{self.entries[key]!r} must be finite, and not negative.")
        return value

    def signed(self, key: str, value: Json, like: str) -> float:
        """One ``value`` of the key, which may be negative."""
        if like == "1" and type(value) in (int, float):
            return float(value)
        with self.at(key):
            return self.convert(value, like)

    def span(self, key: str, value: Json, like: str) -> Span:
        ends = [self.signed(key, end, like) for end in value] if isinstance(value, list) else []
        if len(ends) != 2 or not -math.inf < ends[0] < ends[1] < math.inf:
            example = "[0, 2]" if like == "1" else f'["0 {like}", "2 {like}"]'
            raise InputError(f"{self.where} {key} must be [low, high], such as {example}.")
        return ends[0], ends[1]

    def point(self, key: str, value: Json, size: int) -> list[float]:
        with self.at(key):
            if not isinstance(value, list) or len(value) != size:
                raise InputError(f"A point is {size} lengths, such as {['1 mm'] * size}.")
            return [self.convert(x, "mm") for x in value]

    def table(self, key: str, default: Json = REQUIRED) -> "Keys":
        if key not in self and default is REQUIRED:
            raise InputError(f"The recipe needs a [{key}] table.")
        return Keys(self.entries.get(key, default), f"[{key}]", self.folder, self.system)

    def tables(self, key: str) -> list["Keys"]:
        found = self.entries.get(key, [])
        return [
            Keys(entries, f"[[{key}]] {i}", self.folder, self.system)
            for i, entries in enumerate(found if isinstance(found, list) else [found], 1)
        ]

    def path(self, text: Json) -> Path:
        """A file, relative to the recipe."""
        if not isinstance(text, str) or not text.isprintable():
            raise InputError(
                f"{text!r} is not a file name. Write Windows paths in 'single quotes'."
            )
        return self.folder / Path(text.replace("\\", "/")).expanduser()


def read_recipe(path: PathLike) -> tuple[Keys, str]:
    """(the top table, the recipe's text)."""
    text = decode(read_bytes(path, 2**18), path)[0].replace("\u00a0", " ")
    try:
        return Keys(tomllib.loads(text), "The recipe", Path(path).parent), text
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        number = re.search(r"line (\d+)", str(error))
        line = text.split("\n")[int(number[1]) - 1] if number else ""
        hints = {
            "[“”‘’„]": " Use straight quotes.",
            r"\\": " Write Windows paths in 'single quotes', or with forward slashes.",
            r"\d,\d": " Write numbers with a decimal point.",
            r"= *[-\d.]+ *[A-Za-z%]": ' Put a value and its unit in quotes: "200 GPa".',
        }
        hint = next((hint for sign, hint in hints.items() if re.search(sign, line)), "")
        raise InputError(
            f"{path} is not valid TOML: {error}: {line.strip()!r:.80}.{hint}"
        ) from None
