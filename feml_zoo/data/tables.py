"""``read_table``: the numbers in a file, as a testing machine or a spreadsheet wrote it."""

import gc
import re
import warnings
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import islice, zip_longest

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.data import cells, layout
from feml_zoo.data.decoding import decode, read_bytes
from feml_zoo.data.matlab import matlab_columns, matlab_records
from feml_zoo.data.workbooks import Place, read_sheet
from feml_zoo.errors import InputError, ZooWarning, check_choice, suggestion
from feml_zoo.files import Json, PathLike

MAX_BYTES, MAX_COLUMNS = 2**28, 2000
_CHUNK = 2**19  # characters of a long file that are split into cells at one time
_DOMINANT = 10  # how many times longer than all others a block must be, to be taken unasked


class ColumnWarning(ZooWarning):
    """It matters only to those who use that column."""


@dataclass(frozen=True, eq=False)
class Table:
    """``table[name]`` or ``table[index]`` is a column, with NaN for its empty cells."""

    names: list[str]
    units: list[str]
    columns: list[Array | str]
    """The values of each column, or why it has none."""
    reading: dict[str, Json]
    """How the file was read: encoding, delimiter, decimal mark, lines, and what was left out."""
    preamble: list[list[str]]
    texts: dict[str, Sequence[str]] = field(default_factory=dict)
    """The cells of each column that holds text, by its name."""
    doubts: dict[str, str] = field(default_factory=dict)
    """What was warned of, by the name of the column."""

    def index(self, key: str | int) -> int:
        if isinstance(key, int | np.integer) and -len(self.names) <= key < len(self.names):
            return int(key)
        if isinstance(key, str) and key not in self.names:
            titled = zip(self.names, self.units)
            spellings = [(f"{name} ({unit})", f"{name} [{unit}]") for name, unit in titled]
            matches = [i for i, pair in enumerate(spellings) if key in pair]
        else:
            matches = [i for i, name in enumerate(self.names) if name == key]
        if len(matches) > 1:
            raise InputError(f"The columns {matches} are all called {key!r}. Choose by number.")
        if not matches:
            raise InputError(f"There is no column {key!r}. {suggestion(str(key), self.names)}")
        return matches[0]

    def __getitem__(self, key: str | int) -> Array:
        if isinstance(column := self.columns[self.index(key)], str):
            raise InputError(f"The column {key!r} {column}.")
        return column

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __len__(self) -> int:
        return self.reading["rows"]

    def labels(self, key: str | int) -> list[str]:
        """A column as text, whether it holds text or numbers."""
        if (name := self.names[self.index(key)]) in self.texts:
            return [cell.strip() for cell in self.texts[name]]
        return [f"{x:.12g}" if np.isfinite(x) else "" for x in self[key]]

    def taking(self, rows: Sequence[int]) -> "Table":
        """These rows alone."""
        columns = [x if isinstance(x, str) else x[rows] for x in self.columns]
        texts: dict[str, Sequence[str]] = {
            name: [own[i] for i in rows] for name, own in self.texts.items()
        }
        return replace(
            self, columns=columns, texts=texts, reading=self.reading | {"rows": len(rows)}
        )


def _of_vectors(vectors: dict[str, Array]) -> Table:
    """The shorter ones end in gaps."""
    rows = max(map(len, vectors.values()))
    if rows * len(vectors) > MAX_BYTES // 8:
        raise InputError("The file has too many numbers. Save only the columns that you need.")
    columns: list[Array | str] = [
        np.append(x, np.full(rows - len(x), np.nan)) for x in vectors.values()
    ]
    return Table(list(vectors), [""] * len(vectors), columns, {"rows": rows}, [])


def _of_records(numbers: dict[str, Array], texts: dict[str, Sequence[str]]) -> Table:
    table, unread = _of_vectors(numbers), ["holds text, not numbers"] * len(texts)
    names, columns = [*table.names, *texts], [*table.columns, *unread]
    return replace(table, names=names, units=[""] * len(names), columns=columns, texts=texts)


def _choose(blocks: list[layout.Block], rows: list[layout.Row], index: int | None) -> layout.Block:
    listing = "; ".join(f"{i}: {block.describe()}" for i, block in enumerate(blocks[:8]))
    if index is not None:
        if type(index) is not int or not -len(blocks) <= index < len(blocks):
            raise InputError(f"It has no block {index!r}. Its blocks are {listing}.")
        return blocks[index]
    chosen = max(blocks, key=lambda block: len(block.lines))
    rest = [block for block in blocks if block is not chosen]

    def width(block: layout.Block) -> int:
        return max(len(layout.kinds(rows[line])) for line in block.lines[:50])

    def is_titled(block: layout.Block) -> bool:
        """Whether a title stands above its names, and the table is too long to be its equal."""
        titles = [row for row in block.header if layout.kinds(row) == "w"]
        return bool(titles) and len(block.header) > 1 and len(chosen.lines) >= _DOMINANT

    # A lone row is part of a preamble or a summary, unless it looks like the table itself.
    alike = [block for block in rest if width(block) == width(chosen)]
    others = sum(len(block.lines) for block in rest if len(block.lines) > 1)
    if alike or others * _DOMINANT > len(chosen.lines):
        named = [block for block in alike if block.header[-1:] and len(block.lines) == 1]
        if (
            len(named) < len(alike)
            or others * _DOMINANT > len(chosen.lines)
            or any(
                not is_titled(block)
                and (block.lines[0] > chosen.lines[0] or block.header[-1] in chosen.header[-2:])
                for block in named
            )
        ):
            raise InputError(
                f"It has several blocks of numbers ({listing}). Set block to the one you want, "
                "or remove the text between them if they are one table."
            )
    return chosen


def _check_widths(body: list[layout.Row], block: layout.Block, delimiter: str) -> int:
    """The number of columns. Rows of another width would shift numbers into the wrong one."""
    widths = Counter(map(len, body))
    width = max(len(layout.kinds(row)) for row in body) if len(widths) > 1 else len(body[0])
    titled = max((len(layout.kinds(row)) for row in block.header[-2:]), default=0)
    if width > MAX_COLUMNS:
        raise InputError(f"It has more than {MAX_COLUMNS} columns. Put each record on a line.")
    usual = widths.most_common(1)[0][0]
    for line, row in zip(block.lines, body if len(widths) > 1 else ()):
        if len(row) == usual:
            continue
        short = len(row) < min(usual, width) and (delimiter == " " or line == block.lines[-1])
        if (
            len(layout.kinds(row)) > max(usual, titled)
            or short
            and widths[len(row)] <= len(body) / 2
        ):
            raise InputError(
                f"Line {line + 1} has {len(row)} cells, but most have {usual}. Mend or remove it; "
                "if commas are decimal marks too, export with another delimiter."
            )
    return max(width, min(titled, usual))


def _read(
    rows: list[layout.Row],
    delimiter: str,
    decimal: str | None,
    index: int | None,
    percentages: Collection[Place] = (),
) -> Table:
    blocks = layout.find_blocks(rows)
    block = _choose(blocks, rows, index)
    body = [rows[line] for line in block.lines]
    width = _check_widths(body, block, delimiter)
    texts: list[Sequence[str]] = list(islice(zip_longest(*body, fillvalue=""), width))
    texts += [("",) * len(body)] * (width - len(texts))
    names, found = layout.heading(block.header, width, delimiter)
    for i in range(width):
        bare, unit = cells.without_unit(texts[i])
        if unit and found[i] in ("", unit):
            texts[i], found[i] = bare, unit
    keep = [i for i in range(width) if names[i] or not all(map(cells.is_gap, texts[i]))]
    lone_name = width == 2 and [len(row) for row in block.header[-1:]] == [1]
    unnamed = lone_name or (any(names) and not names[keep[-1]])
    if delimiter == "," and unnamed and not any("." in cell for row in body for cell in row):
        raise InputError(
            "It has more columns than names, so its commas may be decimal marks. "
            "Export it with semicolons or tabs, or set delimiter to ';' and decimal to ','."
        )
    decimal = decimal or cells.decimal_mark(texts, delimiter)
    columns: list[Array | str] = []
    for i in keep:
        sample = [cell for cell in texts[i][:: 1 + len(body) // 1000] if not cells.is_gap(cell)]
        if sample and not any(map(cells.is_number, sample)):
            columns.append(
                f"holds text, dates or clock times, such as {sample[0]!r:.40}, not numbers"
            )
            continue
        values, unread = cells.numbers(texts[i], decimal)
        if unread:
            raise InputError(
                f"Line {block.lines[unread[0]] + 1} has {texts[i][unread[0]]!r:.40} in column "
                f"{names[i] or i!r}, which is not a number with the decimal mark {decimal!r}. "
                "Mend or empty that cell, or set decimal."
            )
        if percentages and any(shown := [(line, i) in percentages for line in block.lines]):
            if found[i] == "%":
                values[shown] *= 100
            elif not found[i] and np.isnan(values[~np.array(shown)]).all():
                found[i] = "1"
        columns.append(values)
    reading = {
        "decimal": decimal,
        "rows": len(body),
        "first_line": block.lines[0] + 1,
        "last_line": block.lines[-1] + 1,
        "lines_after": sum(map(any, rows[block.lines[-1] + 1 :])),
        "other_blocks": [other.describe() for other in blocks if other is not block],
    }
    preamble = [row for row in rows[: min(block.lines[0], 200)] if layout.kinds(row)]
    names = [names[i] or f"column {n}" for n, i in enumerate(keep)]
    if unread_columns := [f"{n} {c}" for n, c in zip(names, columns) if isinstance(c, str)]:
        reading["not_read"] = unread_columns
    words = {n: texts[i] for n, i, column in zip(names, keep, columns) if isinstance(column, str)}
    return Table(names, [found[i] for i in keep], columns, reading, preamble, words)


def _of_workbook(
    content: bytes, sheet: str | None, decimal: str | None, block: int | None, skip: int
) -> Table:
    page = read_sheet(content, sheet, MAX_BYTES)
    page.rows[:skip] = [[] for _ in page.rows[:skip]]
    table = _read(page.rows, "\t", decimal, block, page.percentages or ())
    table.reading["sheet"] = page.name
    for name, unit, column in zip(table.names, table.units, table.columns):
        may_be_shares = not (isinstance(column, str) or (np.abs(column) > 10).any())
        if page.percentages is None and unit == "%" and may_be_shares:
            table.doubts[name] = (
                f"The column {name!r} is in %. If its cells are formatted as percentages, 100 % "
                "is read as 1 %: this kind of workbook does not tell. Save it as xlsx or CSV."
            )
            warnings.warn(table.doubts[name], ColumnWarning, stacklevel=3)
    return table


def _lines(text: str, delimiter: str | None, skip: int) -> tuple[list[str], str]:
    """(the lines, with those to be skipped left empty; the delimiter)."""
    lines = text.split("\n")
    lines[:skip] = ["" for _ in lines[:skip]]
    if declared := re.fullmatch(r'"?sep=(.)"?', lines[0]):
        delimiter, lines[0] = delimiter or declared[1], ""
    return lines, delimiter or layout.choose_delimiter(lines)


def _in_chunks(text: str, delimiter: str | None, decimal: str | None, skip: int) -> Table | None:
    """A long file that is one plain block, a part at a time. As cells it would fill the memory."""
    count = len(text) // _CHUNK
    cuts = [text.rfind("\n", 0, i * len(text) // count) for i in range(1, count)]
    spans = list(zip([0, *(cut + 1 for cut in cuts)], [*cuts, len(text)]))
    lines, delimiter = _lines(text[: spans[0][1]], delimiter, skip)
    rows = layout.split(lines, delimiter)
    parts = [first := _read(rows, delimiter, decimal, None)]
    head, seen = rows[: first.reading["first_line"] - 1], len(lines)
    last_line = first.reading["last_line"]
    for start, end in spans[1:]:
        lines = text[start:end].split("\n")
        part = _read(
            head + layout.split(lines, delimiter), delimiter, first.reading["decimal"], None
        )
        alike = all(
            part.reading.get(k) == first.reading.get(k) for k in ("other_blocks", "first_line")
        )
        kinds = [[*map(type, one.columns), one.names, one.units] for one in (first, part)]
        if parts[-1].reading["lines_after"] or not alike or kinds[0] != kinds[1]:
            return None
        parts.append(part)
        last_line, seen = seen + part.reading["last_line"] - len(head), seen + len(lines)
    columns = [
        pieces[0] if isinstance(pieces[0], str) else np.concatenate(pieces)
        for pieces in zip(*(part.columns for part in parts))
    ]
    reading = first.reading | {"rows": sum(map(len, parts)), "last_line": last_line}
    reading |= {"lines_after": parts[-1].reading["lines_after"], "delimiter": delimiter}
    texts = {name: [cell for part in parts for cell in part.texts[name]] for name in first.texts}
    return Table(first.names, first.units, columns, reading, first.preamble, {**texts})


def _of_text(
    text: str, delimiter: str | None, decimal: str | None, block: int | None, skip: int
) -> Table:
    if len(text) > 2 * _CHUNK and block is None:
        with suppress(InputError):  # read as a whole, the fault is named with its line
            if table := _in_chunks(text, delimiter, decimal, skip):
                return table
    lines, delimiter = _lines(text, delimiter, skip)
    table = _read(layout.split(lines, delimiter), delimiter, decimal, block)
    table.reading["delimiter"] = delimiter
    return table


def read_table(
    path: PathLike,
    *,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    block: int | None = None,
    sheet: str | None = None,
    skip: int = 0,
) -> Table:
    """Read delimited text, a workbook or a MATLAB file. Where it is ambiguous, the error says how.

    Args:
        path: The file.
        delimiter: One character; " " is any run of blanks.
        decimal: The decimal mark: "." or ",".
        encoding: Such as "cp1252".
        block: Which of several blocks of numbers, from 0.
        sheet: Which sheet of a workbook; or which array of structs in a MATLAB file, whose
            records are then read one below another.
        skip: Lines to pass over at the top.
    """
    if decimal is not None:
        check_choice("decimal mark", decimal, ".,")
    delimiter = {"tab": "\t", "\\t": "\t"}.get(delimiter or "", delimiter)
    if (delimiter is not None and len(delimiter) != 1) or skip < 0:
        raise InputError("A delimiter is one character, and skip is 0 or more.")
    content = read_bytes(path, MAX_BYTES)
    if content.startswith((b"MATLAB 5", b"MATLAB 7.3")):
        if sheet is not None:
            return _of_records(*matlab_records(content, path, sheet))
        return _of_vectors(matlab_columns(content, path))
    collecting = gc.isenabled()
    gc.disable()  # a million small lists would set it off again and again
    try:
        if content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
            return _of_workbook(content, sheet, decimal, block, skip)
        text, encoding = decode(content, "It", encoding)
        table = _of_text(text, delimiter, decimal, block, skip)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    finally:
        if collecting:
            gc.enable()
    table.reading["encoding"] = encoding
    return table
