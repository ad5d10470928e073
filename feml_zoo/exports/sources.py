"""A law as source code, in C or fixed-form Fortran. It goes in as cubics, within 1e-9."""

import re
from pathlib import Path
from string import Template

from feml_zoo.arrays import Array
from feml_zoo.exports.roles import hardening_inputs, header
from feml_zoo.kernels import graph
from feml_zoo.kernels.binding import Binding, Tabulated
from feml_zoo.kernels.calculus import jacobian
from feml_zoo.kernels.dialects import C_LOCATE, Dialect, Fortran
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.source import Writer
from feml_zoo.operators.model import Frozen
from feml_zoo.operators.operator import Operator

TOLERANCE = 1e-9


class Literal(Binding):
    """In a file that stands alone, numbers go into the code."""

    def number(self, x: float) -> Value:  # type: ignore[override]
        return float(x)


def filled(template: str, **values: object) -> str:
    return Template((Path(__file__).parent / "templates" / template).read_text()).substitute(values)


def table_of(law: Tabulated) -> Array:
    if isinstance(law, Operator) and law.network.architecture.kind != "cubics":
        return law.lowered(TOLERANCE).table
    return law.curve.table


def c_table(name: str, table: Array) -> str:
    rows = (", ".join(map(repr, table[i : i + 4].tolist())) for i in range(0, len(table), 4))
    return f"static const double {name}[] = {{\n    " + ",\n    ".join(rows) + "\n};\n"


def fortran_table(name: str, table: Array) -> str:
    lines = [f"      DIMENSION {name}(0:{len(table) - 1})"]
    for first in range(0, len(table), 32):
        numbers = [f"{x:.16e}".replace("e", "D") for x in table[first : first + 32]]
        lines.append(f"      DATA ({name}(K),K={first},{first + len(numbers) - 1}) /")
        rows = [",".join(numbers[i : i + 2]) for i in range(0, len(numbers), 2)]
        lines.append("     & " + ",\n     & ".join(rows) + "/")
    return "\n".join(lines) + "\n"


def _traced(law: Frozen, x: list[graph.Node]) -> tuple[list[Value], list[Array]]:
    """(the value and its slope by each of x, the tables)."""
    binding = Literal()
    with binding.tracing():
        value = law.traced(*x)
    return [value, *jacobian([value], x)[0]], [table_of(part) for part in binding.tabulated]


def c_source(law: Frozen) -> str:
    name, several = "feml_" + re.sub(r"\W", "_", law.name), len(law.inputs) > 1
    results, tables = _traced(law, graph.inputs("x", len(law.inputs)))
    arguments = [f"x{i}" if several else "x" for i in range(len(law.inputs))]
    suffixes = ["", *(f"_slope{i}" if several else "_slope" for i in range(len(law.inputs)))]
    text = [header(law, "//"), "#include <math.h>\n\n"]
    text += [c_table(f"table{i}", table) for i, table in enumerate(tables)] + [C_LOCATE]
    for suffix, result in zip(suffixes, results):
        writer = Writer(Dialect(), lambda n: arguments[n.detail[1]])
        writer.write([result])
        body = writer.dialect.laid_out([*writer.lines, f"return {writer.name(result)};"])
        text.append(
            f"\ndouble {name}{suffix}(double {', double '.join(arguments)})\n{{\n{body}\n}}\n"
        )
    # Several of these files may be included in one program.
    return re.sub(r"\b(table\d+|feml_locate)\b", rf"{name}_\1", "".join(text))


def uhard(law: Frozen) -> str:
    given, taken = graph.inputs("x", 3), hardening_inputs(law)
    (value, *slopes), tables = _traced(law, [given[i] for i in taken])
    results = [value, *(dict(zip(taken, slopes)).get(i, 0.0) for i in range(3))]
    writer = Writer(Fortran(), lambda n: f"X({n.detail[1]})")
    writer.write(results)
    writer.lines += [f"Y({i}) = {writer.name(x)}" for i, x in enumerate(results)]
    data = "".join(fortran_table(f"TABLE{i}", table) for i, table in enumerate(tables))
    code = filled("uhard.f", tables=data, body=writer.dialect.laid_out(writer.lines))
    return header(law, "C", deck=["*PLASTIC, HARDENING=USER"]) + code + filled("locate.f")
