"""How C, Fortran and Python spell the statements of a kernel.

A table is a flat array: the number of cubics n, the n + 1 knots, and then n + 2 rows of
(origin, a, b, c, d, integral at the origin). ``locate`` gives the place of a row in it.
"""

import math

from feml_zoo.errors import InputError
from feml_zoo.kernels.graph import Detail
from feml_zoo.kernels.loops import MAX_PASSES

ROW = 6
_OPERATORS = {"add": "{} + {}", "subtract": "{} - {}", "multiply": "{} * {}", "negate": "-{}"}
_CUBIC = {
    -1: "{5} + {t} * ({1} + {t} * ({2} / 2 + {t} * ({3} / 3 + {t} * {4} / 4)))",
    0: "{1} + {t} * ({2} + {t} * ({3} + {t} * {4}))",
    1: "{2} + {t} * (2 * {3} + 3 * {t} * {4})",
    2: "2 * {3} + 6 * {t} * {4}",
    3: "6 * {4}",
}


class Dialect:
    """C, as the others' base. ``change`` is the type of a derivative."""

    no_change, nan, infinity = "no_change", "NAN", "INFINITY"
    patterns = _OPERATORS | {
        "reciprocal": "1.0 / {}",
        "abs": "fabs({})",
        "taint": "{} + 0.0 * {}",
        "entry": "table{0}[(int){1} + {2}]",
        "locate": "feml_locate(table{0}, {1})",
        "call": "call({0}, {1}, {2})",
    }

    def number(self, x: float) -> str:
        size = self.nan if math.isnan(x) else self.infinity if math.isinf(x) else self.digits(x)
        return f"(-{size})" if x < 0 else size

    def digits(self, x: float) -> str:
        return repr(abs(float(x)))

    def expression(self, op: str, detail: Detail, args: list[str]) -> str:
        if op == "law":
            row = [self.patterns["entry"].format(detail[0], args[1], i) for i in range(ROW)]
            return _CUBIC[detail[1]].format(*row, t=f"({args[0]} - {row[0]})")
        if op == "call" and op not in self.patterns:
            raise InputError("A law that cannot be traced cannot be written out as source.")
        if op in ("locate", "call"):
            args = [*(detail if op == "call" else [detail]), *args]
        return (
            self.patterns[op].format(*args) if op in self.patterns else f"{op}({', '.join(args)})"
        )

    def test(self, x: str, y: str, holds: bool) -> str:
        return f"{x} > {y}" if holds else f"!({x} > {y})"

    def assign(self, name: str, value: str) -> str:
        return f"{name} = {value};"

    def define(self, name: str, value: str, directed: bool) -> str:
        return f"{'change' if directed else 'double'} {name} = {value};"

    def choose(self, name: str, tests: list[str], a: str, b: str, directed: bool) -> list[str]:
        return [self.define(name, f"{' && '.join(tests)} ? {a} : {b}", directed)]

    def open_if(self, tests: list[str]) -> list[str]:
        return [f"if ({' && '.join(tests)}) {{"] if tests else []

    def close_if(self, tests: list[str]) -> list[str]:
        return ["}"] if tests else []

    def open_loop(self, counter: str) -> list[str]:
        return [f"for (int {counter} = 1;; {counter}++) {{"]

    def close_loop(self, counter: str, done: str, results: list[str]) -> list[str]:
        failed = f"if ({counter} == {MAX_PASSES}) {{ {' = '.join(results)} = NAN; break; }}"
        return [f"if ({done} > 0) break;", failed, "}"]

    def laid_out(self, lines: list[str]) -> str:
        depth, text = 1, []
        for line in lines:
            depth -= line == "}"
            text.append("    " * depth + line)
            depth += line.endswith("{")
        return "\n".join(text)


class Fortran(Dialect):
    """Fixed form. Names in V are double precision, and those in N are integers."""

    no_change, nan, infinity = "0D0", "VNAN", "HUGE(1D0)"
    patterns = _OPERATORS | {
        "reciprocal": "1D0 / {}",
        "pow": "{} ** {}",
        "taint": "{} + 0D0 * {}",
        "entry": "TABLE{0}(INT({1}) + {2})",
        "locate": "FEMLAT(TABLE{0}, {1})",
    }

    def digits(self, x: float) -> str:
        text = super().digits(x)
        return text.replace("e", "D") if "e" in text else f"{text}D0"

    def test(self, x: str, y: str, holds: bool) -> str:
        return f"{x} .GT. {y}" if holds else f".NOT. ({x} .GT. {y})"

    def assign(self, name: str, value: str) -> str:
        return f"{name} = {value}"

    def define(self, name: str, value: str, directed: bool) -> str:
        return self.assign(name, value)

    def choose(self, name: str, tests: list[str], a: str, b: str, directed: bool) -> list[str]:
        return [f"{name} = {b}", f"IF ({' .AND. '.join(tests)}) {name} = {a}"]

    def open_if(self, tests: list[str]) -> list[str]:
        return [f"IF ({' .AND. '.join(tests)}) THEN"] if tests else []

    def close_if(self, tests: list[str]) -> list[str]:
        return ["END IF"] if tests else []

    def open_loop(self, counter: str) -> list[str]:
        return [f"DO {counter} = 1, {MAX_PASSES}"]

    def close_loop(self, counter: str, done: str, results: list[str]) -> list[str]:
        failed = [f"IF ({counter} .GT. {MAX_PASSES}) {result} = VNAN" for result in results]
        return [f"IF ({done} .GT. 0) EXIT", "END DO", *failed]

    def laid_out(self, lines: list[str]) -> str:
        text = []
        for line in map(str.upper, lines):
            # Fixed form ignores blanks, so a line may break anywhere.
            parts = [line[i : i + 66] for i in range(0, len(line), 66)]
            text += [f"      {parts[0]}", *(f"     &{part}" for part in parts[1:])]
        return "\n".join(text)


class Python(Dialect):
    """Plain floats. ``kernels.program`` supplies functions that give NaN rather than raise."""

    no_change, nan, infinity = "0.0", "nan", "inf"
    patterns = _OPERATORS | {
        "taint": "{} + 0.0 * {}",
        "entry": "tables[{0}][int({1}) + {2}]",
        "locate": "locate(tables[{0}], {1})",
        "call": "call({0}, {1}, {2})",
    }

    def test(self, x: str, y: str, holds: bool) -> str:
        return f"{x} > {y}" if holds else f"not {x} > {y}"

    def assign(self, name: str, value: str) -> str:
        return f"{name} = {value}"

    def define(self, name: str, value: str, directed: bool) -> str:
        return self.assign(name, value)

    def choose(self, name: str, tests: list[str], a: str, b: str, directed: bool) -> list[str]:
        return [f"{name} = {a} if {' and '.join(tests)} else {b}"]

    def open_if(self, tests: list[str]) -> list[str]:
        return [f"if {' and '.join(tests)}:"] if tests else []

    def open_loop(self, counter: str) -> list[str]:
        return [f"for {counter} in range({MAX_PASSES}):"]

    def close_loop(self, counter: str, done: str, results: list[str]) -> list[str]:
        return [f"if {done} > 0: break", "}", "else:", f"{' = '.join(results)} = nan", "}"]

    def laid_out(self, lines: list[str]) -> str:
        depth, text = 1, []
        for line in lines:
            if line == "}":
                depth -= 1
                continue
            text.append("    " * depth + line)
            if line.endswith(":"):
                depth += 1
        return "\n".join(text)


C_LOCATE = f"""static double feml_locate(const double *table, double x)
{{
    int n = (int)table[0], low = 0, high = n;
    if (x < table[1]) return n + 2;
    if (x > table[n + 1]) return n + 2 + {ROW} * (n + 1);
    while (high - low > 1) {{
        int middle = (low + high) / 2;
        if (x < table[middle + 1]) high = middle; else low = middle;
    }}
    return n + 2 + {ROW} * (low + 1);
}}
"""
