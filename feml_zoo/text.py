"""Keeping a stranger's text as text, wherever it is shown."""

import math
import re
import unicodedata


def printable(text: object) -> str:
    """One line without control characters, for a terminal."""
    return "".join(c if c.isprintable() else " " for c in str(text))


def markdown(text: object) -> str:
    """One line in which nothing is markup."""
    line = re.sub(r"([\\`*\[\]|#~$]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", printable(text).strip())
    line = line.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    line = re.sub(r"^(\d+)([.)])(?=\s|$)", r"\1\\\2", line)
    return re.sub(r"^([-+=])(?=\s|[-=]|$)", r"\\\1", line)


def fenced(code: object, language: str = "") -> str:
    """A Markdown code block that its content cannot close."""
    lines = "\n".join(printable(line) for line in str(code).splitlines())
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", lines))])
    return f"{fence}{language}\n{lines}\n{fence}"


def comment(text: object) -> str:
    """One line of ASCII that can neither end nor continue a comment in C, Fortran or a deck."""
    letters = unicodedata.normalize("NFKD", str(text).replace("°", "deg "))
    plain = "".join(c for c in letters if not unicodedata.combining(c))
    return re.sub(r"[^A-Za-z0-9 .,:;()+\-_=%^@/']", "_", plain)


def plot_label(text: object) -> str:
    """Text that Matplotlib will not read as mathematics, nor leave out of a legend."""
    return re.sub("^_", " _", printable(text).replace("$", r"\$"))


def rounded(value: float, doubt: float) -> str:
    """``value``, to the first digit of its ``doubt``; and to no more than four digits."""
    doubt = max(abs(doubt), 1e-3 * abs(value)) if math.isfinite(doubt) else abs(value)
    places = -math.floor(math.log10(doubt)) if doubt else 0
    return (
        f"{round(value, places):.{max(places, 0)}f}"
        if abs(places) < 7
        else f"{round(value, places):.4g}"
    )
