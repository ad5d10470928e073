"""The numbers in a MATLAB file, as named columns."""

import io
import itertools
import zlib
from collections.abc import Iterator

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import InputError, require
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


def matlab_columns(content: bytes, path: PathLike) -> dict[str, Array]:
    """Each vector of numbers. Those that are variables of their own come first."""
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
    variables = [(name, x) for name, x in stored.items() if not name.startswith("__")]
    variables.sort(key=lambda pair: not (isinstance(pair[1], np.ndarray) and pair[1].ndim == 1))
    columns = (column for name, value in variables for column in _columns(name, value))
    if not (found := dict(itertools.islice(columns, _MOST_COLUMNS))):
        raise InputError(f"{path} holds no vector of numbers. Save each column as a variable.")
    return found
