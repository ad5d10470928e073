"""Source code in C and fixed-form Fortran. Laws go in as cubics, within 1e-9 of their networks."""

import re
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from feml_zoo.exports.roles import header
from feml_zoo.materials.material import Material
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.piecewise import Piecewise

TOLERANCE = 1e-9


def _filled(template: str, **values: Any) -> str:
    return Template((Path(__file__).parent / "templates" / template).read_text()).substitute(values)


def _table(law: Any) -> list[list[float]]:
    """Rows of (origin, a, b, c, d)."""
    if not isinstance(law, Operator):
        curve = Piecewise(np.array([0.0, 1.0]), np.tile([float(law), 0, 0, 0], (3, 1)))
    else:
        curve = law.curve if law.network.architecture.kind == "cubics" else law.lowered(TOLERANCE)
    return np.column_stack([curve.origins, curve.rows]).tolist()


def _double(value: float) -> str:
    return f"{value:.16e}".replace("e", "D")


def _fortran_law(name: str, law: Any) -> str:
    rows = _table(law)
    data = [
        f"      DATA (C(J,{i}),J=1,5) /{_double(origin)},\n"
        f"     1 {_double(a)},{_double(b)},\n     2 {_double(c)},{_double(d)}/"
        for i, (origin, a, b, c, d) in enumerate(rows, 1)
    ]
    return _filled("law.f", name=name, rows=len(rows), data="\n".join(data))


def c_source(law: Operator) -> str:
    rows = _table(law)
    table = ",\n".join("    {" + ", ".join(map(repr, row)) + "}" for row in rows)
    name = "feml_" + re.sub(r"\W", "_", law.name)
    return header(law, "//") + _filled("law.c", name=name, rows=len(rows), table=table)


def uhard(law: Operator) -> str:
    return header(law, "C") + _filled("uhard.f") + _fortran_law("FEMLSY", law)


def umat(material: Material) -> str:
    laws = _fortran_law("FEMLE", material.modulus) + _fortran_law("FEMLSY", material.hardening)
    return header(material, "C") + _filled("umat.f", poisson=_double(material.poisson)) + laws
