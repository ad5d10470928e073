"""The numbers in a MATLAB file, as named columns."""

import io
import itertools
import zlib
from collections.abc import Iterator, Sequence

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError, check_choice, require
from feml_zoo.files import PathLike

_MOST_COLUMNS, _DEEPEST = 2000, 8


def _columns(name: str, value: object, depth: int = 0) -> Iterator[tuple[str, Array]]:
    """Named as in MATLAB: a struct's field is "name.field", and a matrix's column "name(:,1)"."""
    if isinstance(value, dict) and depth < _DEEPEST:
        for field, part in value.items():
            yield from _columns(f"{name}.{field}", part, depth + 1)
    elif isinstance(value, list) and depth < _DEEPEST:
        for i, part in enumerate(value, 1):
            yield from _columns(f"{name}({i})", part, depth + 1)
    elif isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.size:
        if value.ndim == 1:
            yield name, value
        elif value.ndim == 2 and len(value) >= value.shape[1]:
            yield from ((f"{name}(:,{i})", x) for i, x in enumerate(value.T, 1))
        elif value.ndim == 2:
            yield from ((f"{name}({i},:)", x) for i, x in enumerate(value, 1))


def _variables(content: bytes, path: PathLike) -> dict[str, object]:
    if content.startswith(b"MATLAB 7.3"):
        raise InputError(
            f"{path} is a MATLAB file of version 7.3, which is not read. Save it again in MATLAB "
            "with save(..., '-v7'), or export it as CSV."
        )
    try:
        stored = require("scipy.io").loadmat(io.BytesIO(content), simplify_cells=True)
    except (ValueError, TypeError, OSError, zlib.error) as error:
        raise InputError(
            f"{path} is not a readable MATLAB file ({error}). Save it again."
        ) from None
    return {name: x for name, x in stored.items() if not name.startswith("__")}


def matlab_columns(content: bytes, path: PathLike) -> dict[str, Array]:
    """Each vector of numbers. Those that are variables of their own come first."""
    variables = list(_variables(content, path).items())
    variables.sort(key=lambda pair: not (isinstance(pair[1], np.ndarray) and pair[1].ndim == 1))
    columns = (column for name, value in variables for column in _columns(name, value))
    if not (found := dict(itertools.islice(columns, _MOST_COLUMNS))):
        raise InputError(f"{path} holds no vector of numbers. Save each column as a variable.")
    return found


def matlab_records(
    content: bytes, path: PathLike, name: str
) -> tuple[dict[str, Array], dict[str, Sequence[str]]]:
    """(numbers, texts) of an array of structs. A single value is repeated down its record."""
    variables = _variables(content, path)
    check_choice("variable", name, variables)
    records = variables[name]
    if not (isinstance(records, list) and records and all(isinstance(r, dict) for r in records)):
        raise InputError(f"{name} in {path} is no array of structs. Read the file without sheet.")
    vectors = [dict(c for field, x in r.items() for c in _columns(field, x)) for r in records]
    sizes = [max(map(len, own.values()), default=1) for own in vectors]
    numbers: dict[str, Array] = {}
    for key in dict.fromkeys(key for own in vectors for key in own):
        parts = [(own.get(key, np.empty(0)), size) for own, size in zip(vectors, sizes)]
        numbers[key] = np.concatenate([np.append(x, [np.nan] * (n - len(x))) for x, n in parts])
    texts: dict[str, Sequence[str]] = {}
    for field in records[0]:
        values = [record[field] for record in records]
        if any(isinstance(x, str) for x in values):
            texts[field] = np.repeat(
                [x if isinstance(x, str) else "" for x in values], sizes
            ).tolist()
        elif any(isinstance(x, int | float) for x in values):
            known = [x if isinstance(x, int | float) else np.nan for x in values]
            numbers[field] = np.repeat(known, sizes).astype(float)
    if not numbers:
        raise InputError(f"{name} in {path} holds no numbers.")
    return numbers, texts
