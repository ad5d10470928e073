"""The rows of a spreadsheet, and which of its cells show a percentage."""

import io
import re
import zipfile
from dataclasses import dataclass

from feml_zoo.data import layout
from feml_zoo.errors import InputError, check_choice, require

Place = tuple[int, int]
"""A cell's row and column, from 0."""


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[layout.Row]
    percentages: set[Place] | None
    """The cells that hold 1 and show 100 %. None if the format does not let that be read."""


def _shows_percent(number_format: str) -> bool:
    return "%" in re.sub(r'"[^"]*"|[\\_*].|\[[^\]]*\]', "", number_format)


def _percentages(content: bytes, name: str) -> set[Place] | None:
    """Calamine reads values alone, so openpyxl is asked if the styles hold any percentage."""
    if not content.startswith(b"PK"):
        return None
    archive = zipfile.ZipFile(io.BytesIO(content))
    if "xl/workbook.xml" not in archive.namelist():
        return (
            None
            if "content.xml" not in archive.namelist()
            or b"percentage" in archive.read("content.xml")
            else set()
        )
    styles = archive.read("xl/styles.xml") if "xl/styles.xml" in archive.namelist() else b""
    if not re.search(rb'%|<(?:\w+:)?xf [^>]*numFmtId="(?:9|10)"', styles):
        return set()
    openpyxl = require("openpyxl")
    try:
        page = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)[name]
        page.reset_dimensions()
        return {
            (cell.row - 1, cell.column - 1)
            for row in page.iter_rows()
            for cell in row
            if type(cell.value) in (int, float) and _shows_percent(cell.number_format or "")
        }
    except Exception:  # openpyxl is stricter than Calamine, and has no error of its own
        return None


def read_sheet(content: bytes, sheet: str | None, most_bytes: int) -> Sheet:
    calamine = require("python_calamine")
    try:
        if content.startswith(b"PK"):
            sizes = [entry.file_size for entry in zipfile.ZipFile(io.BytesIO(content)).infolist()]
            if sum(sizes) > 4 * most_bytes:
                raise InputError(f"It unpacks to more than {most_bytes // 2**18} MiB. Split it.")
        book = calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None:
            check_choice("sheet", sheet, book.sheet_names)
        sheets = {}
        for name in book.sheet_names if sheet is None else [sheet]:
            page = book.get_sheet_by_name(name)
            if page.end and (page.end[0] + 1) * (page.end[1] + 1) > most_bytes // 8:
                raise InputError(f"The sheet {name!r} has too many cells. Copy out the table.")
            sheets[name] = page.to_python(skip_empty_area=False)
    except (calamine.CalamineError, zipfile.BadZipFile) as error:
        raise InputError(f"It is not a readable workbook ({error}). Save it again.") from None
    # repr with an exponent marks a cell as a true number, whatever the decimal mark of text cells.
    texts = {
        name: [[f"{c:.17e}" if type(c) in (int, float) else str(c) for c in row] for row in rows]
        for name, rows in sheets.items()
    }
    filled = [n for n, rows in texts.items() if sum("n" in layout.kinds(r) for r in rows[:500]) > 1]
    if len(filled) > 1:
        raise InputError(f"The sheets {filled} all hold numbers. Set sheet to one of them.")
    name = (filled or list(texts))[0]
    return Sheet(name, texts[name], _percentages(content, name))
