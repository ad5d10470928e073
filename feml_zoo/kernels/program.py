"""A graph that can be run on arrays of points: compiled, or else as Python."""

import ctypes
import math
from bisect import bisect_right
from collections import OrderedDict
from collections.abc import Callable, Collection, Hashable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from threading import RLock
from typing import cast

import numpy as np
from numpy.typing import NDArray

from feml_zoo.arrays import Array
from feml_zoo.kernels import compiler
from feml_zoo.kernels.calculus import Forward, directions
from feml_zoo.kernels.dialects import C_LOCATE, ROW, Dialect, Python
from feml_zoo.kernels.graph import FUNCTIONS, Node, Value, in_order, key
from feml_zoo.kernels.source import Writer

_LANES, _KEPT = 4, 256
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_int, ctypes.c_int, ctypes.c_double)
_PROGRAMS: OrderedDict[Hashable, "Program"] = OrderedDict()
_KEEPING = RLock()
_C = """#include <math.h>
#include <string.h>
typedef double change __attribute__((vector_size({size}), aligned(8)));
static const change no_change = {{0}};
static const double unit[{units}] = {{[{seeds}] = 1}};
{locate}
void kernel(long count, const double **groups, const long *strides, const double **tables,
            double (*call)(int, int, double), const char *used, double *rows, long stride)
{{
{body}
}}
"""


@dataclass
class Laws:
    """What a kernel reads of its laws. None of it is in the code."""

    tables: list[Array] = field(default_factory=list)
    functions: list[Callable[[float, int], float]] = field(default_factory=list)
    """Laws that stay in Python: from (x, order of the derivative) to a value."""


class Program:
    """Gives one row for each point: the values, the input of each site, and the slopes.

    The slopes are those of ``differentiated``, each by the seeds and then by the sites. A site is
    one use of a moving table; ``sites`` gives its table, and which derivative of that is read.
    """

    def __init__(
        self,
        values: Sequence[Value],
        differentiated: Sequence[Value],
        seeds: Sequence[Node],
        moving: Collection[int],
    ) -> None:
        self._values, self._kept = list(values), (differentiated, seeds)
        self._changes = Forward(dict(zip(seeds, directions(len(seeds)))), moving)(differentiated)
        nodes = in_order([*values, *self._changes])
        self._sites = [n for n in nodes if n.op == "change"]
        self._columns = {n: i for i, n in enumerate([*directions(len(seeds)), *self._sites])}
        self.sites: list[tuple[int, int]] = [n.detail for n in self._sites]
        self.groups = sorted({n.detail[0] for n in nodes if n.op == "input"})
        self._tables = sorted({n.detail for n in nodes if n.op == "locate"})
        self.shape = (len(differentiated), len(self._columns))
        self.count = len(values)
        self.width = self.count + len(self.sites) + self.shape[0] * self.shape[1]

    @staticmethod
    def of(
        values: Sequence[Value],
        differentiated: Sequence[Value] = (),
        seeds: Sequence[Node] = (),
        moving: Collection[int] = (),
    ) -> "Program":
        """Equal graphs are the same nodes, so a program is made once however often it is traced."""
        identity = (*(tuple(map(key, part)) for part in (values, differentiated, seeds)), *moving)
        with _KEEPING:
            if identity not in _PROGRAMS:
                _PROGRAMS[identity] = Program(values, differentiated, seeds, moving)
                if len(_PROGRAMS) > _KEPT:
                    _PROGRAMS.popitem(last=False)
            _PROGRAMS.move_to_end(identity)
            return _PROGRAMS[identity]

    def split(self, rows: Array) -> tuple[Array, Array, Array]:
        """(values, inputs of the sites, slopes), as views."""
        first = self.count + len(self.sites)
        slopes = rows[:, first:].reshape(len(rows), *self.shape)
        return rows[:, : self.count], rows[:, self.count : first], slopes

    def _primal(self, dialect: Dialect, direction: str) -> tuple[Writer, Callable[[], None]]:
        def read(n: Node) -> str:
            if n.op == "input":
                return f"in{self.groups.index(n.detail[0])}[{n.detail[1]}]"
            return direction.format(self._columns[n])

        writer = Writer(dialect, read)
        rest = writer.write([*self._values, *self._changes])
        for i, x in enumerate([*self._values, *(n.args[0] for n in self._sites)]):
            writer.lines.append(dialect.assign(f"row[{i}]", writer.name(x)))
        return writer, rest

    @cached_property
    def source(self) -> str:
        """C. The derivatives are worked out for several directions at once, in vector registers."""
        columns, first, dialect = self.shape[1], self.count + len(self.sites), Dialect()
        writer, rest = self._primal(dialect, f"*(const change *)(unit + {columns} - {{}} + k)")
        if self._changes and columns:
            writer.lines.append(f"for (int k = 0; k < {columns}; k += {_LANES}) {{")
            rest()
            names = ", ".join(map(writer.directed, self._changes))
            each = f"for (int i = 0; i < {len(self._changes)}; i++)"
            copy = f"{each} memcpy(row + {first} + {columns} * i + k, slopes + i, {{}});"
            writer.lines += [
                f"change slopes[] = {{{names}}};",
                f"if (k + {_LANES} <= {columns}) {copy.format(8 * _LANES)}",
                f"else {copy.format(8 * (columns % _LANES))}",
                "}",
            ]
        lines = [f"const double *table{i} = tables[{i}];" for i in self._tables]
        lines += ["for (long point = 0; point < count; point++) {"]
        lines += ["if (used && !used[point]) continue;", "double *row = rows + point * stride;"]
        for i in range(len(self.groups)):
            lines.append(f"const double *in{i} = groups[{i}] + point * strides[{i}];")
        body = dialect.laid_out([*lines, *writer.lines, "}"])
        sizes = {"size": 8 * _LANES, "units": 2 * columns + _LANES, "seeds": columns}
        return _C.format(locate=C_LOCATE, body=body, **sizes)

    @cached_property
    def _compiled(self) -> Callable[..., None]:
        kernel = compiler.library(self.source).kernel
        pointer, number = ctypes.c_void_p, ctypes.c_long
        kernel.argtypes = [number, pointer, pointer, pointer, _CALLBACK, pointer, pointer, number]
        kernel.restype = None
        return kernel

    @cached_property
    def _interpreted(self) -> Callable[..., None]:
        columns, dialect = self.shape[1], Python()
        writer, rest = self._primal(dialect, "float(k == {})")
        if self._changes and columns:
            writer.lines.append(f"for k in range({columns}):")
            rest()
            names = ", ".join(map(writer.directed, self._changes))
            writer.lines += [
                f"row[{self.count + len(self.sites)} + k :: {columns}] = [{names}]",
                "}",
            ]
        names = "".join(f", in{i}" for i in range(len(self.groups)))
        scope = dict(_PYTHON)
        # The text holds nothing but our own operations and numbers.
        exec(f"def kernel(row, tables, call{names}):\n{dialect.laid_out(writer.lines)}", scope)
        return cast(Callable[..., None], scope["kernel"])

    def __call__(
        self,
        given: dict[str, Array],
        laws: Laws,
        *,
        rows: Array | None = None,
        used: NDArray[np.bool_] | None = None,
        compiled: bool = True,
    ) -> Array:
        """Each group of inputs has one row for each point, or is one vector for them all.

        Points are taken in order, so an input may be a view of the rows before it.
        """
        if rows is None:
            count = max([len(x) for x in given.values() if x.ndim == 2], default=1)
            rows = np.zeros((count, self.width))
        arrays = [given[group] for group in self.groups]
        assert all(
            x.dtype == float and x.strides[-1] == 8
            for x in [*arrays, rows]
            if x.size and x.shape[-1] > 1
        )
        failures: list[BaseException] = []

        def call(index: int, order: int, x: float) -> float:
            try:
                return math.nan if failures else float(laws.functions[index](x, order))
            except BaseException as error:  # C would swallow it
                failures.append(error)
                return math.nan

        with np.errstate(all="ignore"):
            if compiled and compiler.available():
                self._run_compiled(arrays, laws, call, rows, used)
            else:
                tables = [table.tolist() for table in laws.tables]
                for i in range(len(rows)) if used is None else np.flatnonzero(used):
                    own = [(x[i] if x.ndim == 2 else x).tolist() for x in arrays]
                    self._interpreted(rows[i], tables, call, *own)
        if failures:
            raise failures[0]
        return rows

    def _run_compiled(
        self,
        arrays: list[Array],
        laws: Laws,
        call: Callable[[int, int, float], float],
        rows: Array,
        used: NDArray[np.bool_] | None,
    ) -> None:
        def pointers(parts: list[Array]) -> ctypes.Array[ctypes.c_void_p]:
            return (ctypes.c_void_p * len(parts))(*(x.ctypes.data for x in parts))

        strides = [x.strides[0] // 8 if x.ndim == 2 else 0 for x in arrays]
        self._compiled(
            len(rows),
            pointers(arrays),
            (ctypes.c_long * len(arrays))(*strides),
            pointers(laws.tables),
            _CALLBACK(call),
            None if used is None else used.ctypes.data,
            rows.ctypes.data,
            rows.strides[0] // 8,
        )


def _lenient(quick: Callable[..., float], exact: np.ufunc) -> Callable[..., float]:
    def function(*args: float) -> float:
        try:
            return quick(*args)
        except (ArithmeticError, ValueError):
            return float(exact(*args))

    return function


def _locate(table: list[float], x: float) -> float:
    n = int(table[0])
    row = n + 1 if x > table[n + 1] else bisect_right(table, x, 1, n + 1) - 1
    return n + 2 + ROW * row


_QUICK: dict[str, Callable[..., float]] = {**vars(math), "reciprocal": lambda x: 1 / x, "abs": abs}
_PYTHON: dict[str, object] = {name: _lenient(_QUICK[name], f) for name, f in FUNCTIONS.items()}
_PYTHON |= {"locate": _locate, "nan": math.nan, "inf": math.inf, "abs": abs}
