"""Finding a table among the rows of a file: its delimiter, its blocks, its names and units."""

import csv
import re
from collections import Counter
from dataclasses import dataclass, field
from functools import lru_cache

from feml_zoo import units
from feml_zoo.data.cells import is_number, kind_of
from feml_zoo.errors import InputError

Row = list[str]
DELIMITERS = ("\t", ";", "|", " ", ",")
_SAMPLE = 300
_BRACKETS = str.maketrans("（）［］", "()[]")
_DIGITS = str.maketrans("023456789", "111111111")


def split(lines: list[str], delimiter: str) -> list[Row]:
    """One row for each line, so that rows keep their line numbers. " " is any run of blanks."""
    if delimiter == " ":
        return [_words(line) if '"' in line else line.split() for line in lines]
    if not any('"' in line for line in lines):
        return [line.split(delimiter) for line in lines]
    rows: list[Row] = []
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        for row in reader:
            if reader.line_num - len(rows) > 4:
                raise csv.Error
            rows += [[] for _ in range(reader.line_num - len(rows) - 1)] + [row]
    except csv.Error:
        raise InputError(f"A quote on line {len(rows) + 1} is never closed. Remove it.") from None
    return rows


def _words(line: str) -> Row:
    return [quoted or bare for quoted, bare in re.findall(r'"([^"]*)"|(\S+)', line)]


@lru_cache(2**16)
def _kinds(shape: str) -> str:
    return "".join(map(kind_of, shape.split("\0"))).rstrip("g")


def kinds(row: Row) -> str:
    """A letter for each cell. Rows that differ only in their digits are classified once."""
    return _kinds("\0".join(row).translate(_DIGITS))


def choose_delimiter(lines: list[str]) -> str:
    """The one under which most lines split wholly into numbers."""
    filled = [line for line in lines[:: 1 + len(lines) // _SAMPLE] if line.strip()]
    scores = {}
    for delimiter in DELIMITERS:
        try:
            found = [kinds(split([line], delimiter)[0]) for line in filled]
        except InputError:
            continue
        scores[delimiter] = sum(
            (1 + k.count("n")) / (1 + len(k.replace("g", ""))) for k in found if "n" in k and k[1:]
        )
    best = max(scores.values())
    # Commas come last: where another delimiter does as well, they are decimal marks.
    chosen = next(d for d in scores if scores[d] >= 0.98 * best)
    if chosen == " " and any(re.search(r"\d[;\t|] *[-+.\d]", line) for line in filled):
        chosen = max(DELIMITERS[:3], key=lambda d: scores.get(d, 0))
    return chosen if best else ";"


@dataclass
class Block:
    """Rows of numbers, and the rows of words just above them."""

    header: list[Row]
    lines: list[int] = field(default_factory=list)
    """Counted from 0."""

    def describe(self) -> str:
        return f"{len(self.lines)} rows from line {self.lines[0] + 1}"


def find_blocks(rows: list[Row]) -> list[Block]:
    """Runs of data rows. A data row has words only where the file's usual row has them."""
    # The same as ``kinds`` of each row, with the digits of the whole file levelled at once.
    shapes = "\1".join(map("\0".join, rows)).translate(_DIGITS).split("\1")
    found = list(map(_kinds, shapes) if len(shapes) == len(rows) else map(kinds, rows))
    counts = Counter(k for k in found if "n" in k)
    if not counts:
        raise InputError("It holds no numbers. If it does, set delimiter.")
    weight = Counter({k: n * k.count("n") ** 2 for k, n in counts.items()})
    usual = weight.most_common(1)[0][0]

    def is_event(k: str) -> bool:
        """Whether this is a logger's note, in a column that is otherwise empty."""
        usually = usual.ljust(len(k), "g")
        marks = [(c, own) for c, own in zip(k, usually) if c != "g"]
        stamped = k[0] == usual[0] != "w" and ("d" in k or "d" not in usual)
        return stamped and all(c == own or (c, own) == ("w", "g") for c, own in marks)

    def fits(k: str) -> bool:
        return "n" in k and all(c != "w" or usual[i : i + 1] == "w" for i, c in enumerate(k))

    def only_times(k: str) -> bool:
        """Whether this is a data row that has its time, and none of its numbers."""
        return "d" in k and all(c == "g" or c == usual[i : i + 1] != "n" for i, c in enumerate(k))

    # An event may stand only where the header has a name for it.
    first = next(line for line, k in enumerate(found) if k == usual)
    named_columns = max((len(k) for k in found[:first] if set(k) == {"w"}), default=0)
    is_data = {k: fits(k) or (0 < len(k) <= named_columns and is_event(k)) for k in set(found)}
    blocks: list[Block] = []
    words: list[Row] = []
    for line, (row, k) in enumerate(zip(rows, found)):
        if is_data[k] and blocks and not words:
            blocks[-1].lines.append(line)
            continue
        if not k or (row[0].lstrip().startswith("#") and blocks and not words and "w" in k[:1]):
            continue
        if (
            blocks
            and not words
            and only_times(k)
            and any(map(is_data.get, found[line : line + 50]))
        ):
            blocks[-1].lines.append(line)
            continue
        # A row of the usual width that is partly words is a faulty data row, to be reported,
        # if it stands among data rows or between them and their names.
        faulty = not is_data[k] and "n" in k and len(k) == len(usual) and not _is_unit_row(row)
        if faulty:
            before_data = is_data.get(next((a for a in found[line + 1 : line + 4] if a), ""), False)
            starts_right = k[0] == usual[0] != "w"
            if blocks and not words:
                faulty = before_data or starts_right
            else:
                named = bool(words) and kinds(words[-1]) == "w" * len(usual)
                faulty = before_data and (named or starts_right)
        if is_data[k] or faulty:
            if words or not blocks:
                blocks.append(Block(words))
                words = []
            blocks[-1].lines.append(line)
        else:
            words.append(row)
    return blocks


def _bare_unit(cell: str) -> str:
    return re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell.translate(_BRACKETS).strip()).strip()


def _is_unit_row(row: Row) -> bool:
    cells = [cell.strip() for cell in row if cell.strip() not in ("", "-")]
    marked = [cell != _bare_unit(cell) or units.is_unit(cell) for cell in cells]
    return bool(cells) and 2 * sum(marked) >= len(cells)


def _name_and_unit(cell: str) -> tuple[str, str]:
    name = re.sub("^[“„‘«](.*)[”“’»]$", r"\1", " ".join(cell.translate(_BRACKETS).split()))
    # A logger's channel: "Temp, °C (serial number)".
    if (match := re.fullmatch(r"([^,]+), (\S+) \(.*\)", name)) and not units.is_unit(
        name[match.end(2) + 2 : -1]
    ):
        return match[1], match[2]
    if match := re.fullmatch(r"(.+?) ?(?:\[([^\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)):?", name):
        unit = (match[2] or match[3] or "").strip()
        return match[1], "" if ": " in unit else unit
    name = re.sub(r", (GMT|UTC)\S*$", "", name)
    if (match := re.fullmatch(r"(.+?)(?: / |, | in )(\S+)", name)) and units.is_unit(match[2]):
        return match[1], match[2]
    # A suffix is kept in the name, and only a unit that cannot be an index or an initial counts.
    suffix = name.rpartition("_")[2]
    clear = "_" in name and suffix not in ("t", "d", "h", "g", "in", "min", "strain")
    return name, suffix if clear and units.is_unit(suffix) else ""


def _regroup(row: Row, width: int) -> Row:
    """With blanks as the delimiter, a bracketed unit belongs to the word before it."""
    if len(row) <= width:
        return row
    line = " ".join(row).lstrip("# ")
    for pattern in (r"\S+(?: [(\[][^)\]]*[)\]])?", r"[^ ][^(\[]*[(\[][^)\]]*[)\]]"):
        if len(cells := re.findall(pattern, line)) == width:
            return cells
    raise InputError(
        f"Its header {line!r:.80} does not split into {width} names at blanks. "
        "Put the names in quotes, or separate the columns by tabs or commas."
    )


def heading(header: list[Row], width: int, delimiter: str) -> tuple[list[str], list[str]]:
    """The name and the unit of each column; empty where the file gives none."""
    rows = [row for row in header if not all(re.fullmatch(r"[-=_* ]*", c) for c in row)][-2:]
    if rows and rows[-1][0].lstrip().startswith("#") and rows[-1][0].strip() != "#":
        first = re.sub(r"(?i)^end_?(of_?)?header$", "clock", rows[-1][0].lstrip("# "))
        rows[-1] = [first, *rows[-1][1:]]
    has_units = (
        len(rows) == 2 and _is_unit_row(rows[1]) and len(kinds(rows[0])) >= len(kinds(rows[1]))
    )
    titles = rows[0] if has_units else rows[-1] if rows else []
    if not has_units and (sum(map(is_number, titles)) > width // 2 or len(titles) == 1 < width):
        titles = []
    if delimiter == " ":
        titles = _regroup(titles, width)
        if has_units and len(rows[1]) != width:
            raise InputError(
                "Its unit row has fewer cells than it has columns. Write '-' for none."
            )
    pairs = [_name_and_unit(cell) for cell in [*titles, *[""] * width][:width]]
    names, found = [name for name, _ in pairs], [unit for _, unit in pairs]
    for i, cell in enumerate(rows[1][:width] if has_units else []):
        unit = _bare_unit(cell)
        if unit in ("", found[i]) or (unit == "-" and units.is_unit(found[i])):
            continue
        if units.is_unit(unit) and units.is_unit(found[i]) and not units.same(unit, found[i]):
            raise InputError(
                f"The column {titles[i]!r} has {unit!r} in the unit row. Keep one unit."
            )
        # With a unit row, other brackets are part of the name, as in "Force (filtered)".
        names[i], found[i] = " ".join([*titles, *[""] * width][i].split()), unit
    return names, ["" if unit == "-" else unit for unit in found]
