"""From the bytes of a text file to its text."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from feml_zoo.errors import InputError
from feml_zoo.files import PathLike

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
# NULs that fill a cell or a line to a fixed width. Between two digits they would hide a loss.
_PADDING = re.compile(r"(?<![\d\0])\0+|\0+(?![\d\0])")
_BINARY = re.compile(r"[\x01-\x08\x0e-\x19]")
_CODE_PAGES = ["cp932", "gb18030", "cp949", "cp950", "cp1251", "cp1253"]


def read_bytes(path: PathLike, most: int) -> bytes:
    file = Path(path)
    if not file.is_file():
        raise InputError(f"There is no file {file}.")
    if file.stat().st_size > most:
        raise InputError(
            f"{file} is past the limit of {most // 2**20} MiB. Thin it out or split it."
        )
    return file.read_bytes()


def _legacy_encoding(content: bytes) -> str:
    """A guess. Digits are the same in all of these, so it can only affect names."""
    lines = b"\n".join(line for line in content[: 2**18].splitlines() if not line.isascii())
    # Only Shift-JIS has its common characters begin with these bytes.
    if re.search(rb"(?:[\x81-\x9f][\x40-\xfc]){2}", lines):
        with suppress(UnicodeDecodeError):
            content.decode("cp932")
            return "cp932"
    # Korean has only rare Hanja at these bytes, where Chinese has a quarter of its common words.
    pairs = re.findall(rb"[\x81-\xfe][\x40-\xfe]", lines)
    is_national = all(min(pair) > 0xA0 and pair[0] < 0xD8 for pair in pairs)
    may_be_capitals = all(0xC0 <= byte < 0xE0 for byte in b"".join(pairs))  # Cyrillic or Greek
    if is_national and not may_be_capitals and pairs[1:] and max(pairs)[0] > 0xC8:
        with suppress(UnicodeDecodeError):
            content.decode("gb2312")
            return "gb18030"
    # Western text has single accented letters; other scripts have runs of high bytes.
    if re.search(rb"[\x80-\xff]{4}", lines):
        from charset_normalizer import from_bytes

        if best := from_bytes(lines, cp_isolation=[*_CODE_PAGES, "cp1252"]).best():
            return best.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", content) else "cp1252"


def _detect(content: bytes) -> str:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    head = content[:4096]
    if head.count(0) > len(head) // 4:
        return "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if content.isascii():
        return "utf-8"
    # A stray byte does not make a file any less UTF-8.
    sample = content.decode(errors="replace")
    stray = sample.count("\ufffd")
    proper = len(sample) - len(sample.encode("ascii", "ignore")) - stray
    return "utf-8" if stray <= min(proper, 2) else _legacy_encoding(content)


def decode(content: bytes, name: PathLike, encoding: str | None = None) -> tuple[str, str]:
    """(the text, with plain line ends; the encoding that was used)."""
    errors = "strict" if encoding else "replace"
    encoding = encoding or _detect(content)
    try:
        text = content.decode(encoding, errors)
    except (UnicodeDecodeError, LookupError) as error:
        raise InputError(f"{name} cannot be read as {encoding} ({error}). Set encoding.") from None
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    text = _PADDING.sub("", text) if "\0" in text and not _BINARY.search(text) else text
    if "\0" in text:
        raise InputError(f"{name} is not a text file. Export it as CSV or xlsx.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), encoding
