"""A material as one file of source: a UMAT, a VUMAT, or a C function."""

import re
import textwrap
from collections.abc import Callable, Sequence

from feml_zoo.errors import InputError
from feml_zoo.exports.hosts import Host, Routine
from feml_zoo.exports.roles import deck_name, density_of, header
from feml_zoo.exports.sources import c_table, filled, fortran_table, table_of
from feml_zoo.kernels.dialects import C_LOCATE, Dialect, Fortran
from feml_zoo.kernels.graph import Node, Value, in_order
from feml_zoo.kernels.source import Writer
from feml_zoo.materials.material import Material
from feml_zoo.materials.state import Layout

_FLAG = ("flag: 1 once a law has left its envelope", 1)
_ORIENTED = (
    "If the section of a solid has an *ORIENTATION, put ORIENTED in the material's name. Abaqus "
    "then passes the deformation gradient in a frame that turns, and large rotations would "
    "otherwise give wrong stresses."
)
_SHEARS = ("11", "22", "33", "12", "13", "23")


def _statements(
    routine: Routine, dialect: Dialect, entry: Callable[[str, int | str], str], loop: Sequence[str]
) -> str:
    """``entry`` spells an element of an array, counted from 0; ``loop`` opens and closes over k."""

    def read(n: Node) -> str:
        return entry(*n.detail) if n.op == "input" else entry("unit", f"5 + {n.detail} - k")

    results: dict[str, list[Value]] = {"stress": routine.stress, "next": routine.state}
    results |= {"extras": routine.extras, "thermal": routine.thermal}
    writer = Writer(dialect, read)
    rest = writer.write([*(x for part in results.values() for x in part), *routine.slopes])
    for name, values in results.items():
        writer.lines += [
            dialect.assign(entry(name, i), writer.name(x)) for i, x in enumerate(values)
        ]
    if routine.slopes:
        writer.lines.append(loop[0])
        rest()
        for i, x in enumerate(routine.slopes):
            writer.lines.append(
                dialect.assign(entry("tangent", f"{6 * i} + k"), writer.directed(x))
            )
        writer.lines.append(loop[1])
    return dialect.laid_out(writer.lines)


def _tables_in(routine: Routine) -> list[int]:
    outputs = [*routine.stress, *routine.state, *routine.extras]
    return sorted({n.detail for n in in_order(outputs) if n.op == "locate"})


def _fortran_routine(name: str, host: Host, routine: Routine) -> str:
    tables = "".join(
        fortran_table(f"TABLE{i}", table_of(host.laws[i])) for i in _tables_in(routine)
    )
    body = _statements(routine, Fortran(), lambda a, i: f"{a}({i})", ("DO k = 0, 5", "END DO"))
    return filled("step.f", name=name, tables=tables, body=body)


def _listing(layout: Layout, first: int, more: Sequence[tuple[str, int]] = ()) -> str:
    sizes = [
        (f"{name}, less its start" if kind.start else name, 6 if kind.tensor else 1)
        for name, kind in layout.kinds.items()
    ]
    parts = []
    for name, size in [*sizes, *more]:
        parts.append(f"{first}-{first + size - 1} {name}" if size > 1 else f"{first} {name}")
        first += size
    return "; ".join(parts)


def _abaqus(material: Material, explicit: bool) -> str:
    host, finite = Host(material), material.measure != "small"
    solid, sheet = (host.routine(plane, tangent=not explicit) for plane in (False, True))
    layout, oriented = solid.layout, "orientation" in host.conditions.read
    more = [_FLAG]
    if explicit:
        more.append(("thickness strain", 1) if finite else ("total strain", 6))
    elif oriented and not finite:
        more.append(("rotation so far, less the identity", 9))
    needed = layout.size + sum(size for _, size in more) if len(more) > 1 else layout.size
    expands = "rest_temperature" in host.conditions.read
    if expands:
        more.append(("initial temperature", 1))
    count = layout.size + sum(size for _, size in more)
    user = f"*USER MATERIAL, CONSTANTS={6 if oriented else 0}"
    deck = [f"*MATERIAL, NAME={deck_name(material)[:45]}"]
    if (density := density_of(material)) or explicit:
        deck += ["*DENSITY", f"{density:.6e}" if density else "(yours)"]
    deck.append(user if explicit else f"{user}, UNSYMM")
    if oriented:
        deck.append("1., 0., 0., 0., 1., 0.")
    deck += ["*DEPVAR", str(count)]
    notes = [
        f"State variables: {_listing(layout, 1, more)}. Tensors are in the order "
        f"{', '.join(_SHEARS)}, with their shears doubled.",
        "The stress follows from the total deformation, so an initial stress has no effect.",
        "Run it with NLGEOM." if finite else "Strains must stay small; rotations need not.",
    ]
    if "temperature" in host.conditions.read:
        notes.append("Temperatures are in kelvin.")
    if expands:
        notes.append(
            "It expands by itself, so give no *EXPANSION. It is free of stress at each point's "
            "initial temperature."
        )
    if oriented:
        notes.append(
            "The constants are the material's first two axes. In plane stress they must lie in "
            "the plane."
        )
    if finite and not explicit:
        notes.append(_ORIENTED)
    if not explicit:
        heat = (
            "its own share of the plastic work" if host.gives_heat else "zero: it gives off no heat"
        )
        notes.append(f"In a coupled step, RPL is {heat}.")
    if explicit:
        notes.append("For shells, membranes and plane stress, put PLANE_STRESS in its name.")
        notes.append("Run it in double precision (double=both).")
    notes.append("Abaqus itself has not been run on this file.")
    tensors = [layout.first[name] for name, kind in layout.kinds.items() if kind.tensor]
    sizes = {"states": layout.size, "needed": needed, "initial": count if expands else 0}
    sizes |= {"finite": int(finite), "oriented": int(oriented), "tensors": len(tensors)}
    starts = "\n     & ".join(textwrap.wrap("".join(f"{at}," for at in tensors), 48))
    shared = filled("abaqus.f", starts=starts, **sizes)
    return "".join(
        [
            header(material, "C", notes, deck, checked=True),
            filled("vumat.f" if explicit else "umat.f", **sizes),
            shared,
            _fortran_routine("FEML3D", host, solid),
            _fortran_routine("FEMLPS", host, sheet),
            filled("locate.f"),
        ]
    )


def umat(material: Material) -> str:
    return _abaqus(material, explicit=False)


def vumat(material: Material) -> str:
    return _abaqus(material, explicit=True)


def several_umats(materials: Sequence[Material]) -> str:
    """One UMAT, which calls that of the material whose name its own starts with."""
    names = [deck_name(material)[:45].upper() for material in materials]
    if len(set(names)) < len(names) or len(names) > 99:
        raise InputError(
            "A UMAT holds up to 99 materials, of different names. Use described(name=)."
        )
    # Names of the same length keep each line within the columns of fixed form.
    parts = [
        re.sub(r"\bFEM(?=L\w\w\b)", f"F{i:02}", umat(one)).replace(
            "SUBROUTINE UMAT(", f"SUBROUTINE UM{i:02}("
        )
        for i, one in enumerate(materials)
    ]
    arguments = re.search(r"SUBROUTINE UM00\((.*?)\)", parts[0], re.DOTALL)[1]  # type: ignore[index]
    branches = [
        f"      IF (INDEX(CMNAME,\n     1 '{names[i]}').EQ.1) THEN\n"
        f"        CALL UM{i:02}({arguments})\n        RETURN\n      END IF\n"
        for i in sorted(range(len(names)), key=lambda i: -len(names[i]))
    ]
    note = f"Materials: {', '.join(names)}. The deck lines of each head its own part below."
    top = "".join(f"C {line}\n" for line in textwrap.wrap(note, 68))
    return (
        top + filled("several.f", arguments=arguments, branches="".join(branches)) + "".join(parts)
    )


def calculix_umat(material: Material) -> str:
    host, name = Host(material), deck_name(material)[:45].upper()
    routine, heated = host.in_green_strain(), "temperature" in host.conditions.read
    deck = [f"*MATERIAL, NAME=USER{name}", "*USER MATERIAL, CONSTANTS=1", "0."]
    deck += ["*DEPVAR", str(routine.layout.size + 1)]
    if density := density_of(material):
        deck += ["*DENSITY", f"{density:.6e}"]
    notes = [
        "This takes the place of CalculiX's umat_user.f: see setup/calculix.sh in feml-zoo.",
        f"State variables: {_listing(routine.layout, 1, [_FLAG])}. Tensors are in the order "
        f"{', '.join(_SHEARS)}.",
        "Run it with NLGEOM." if material.measure != "small" else "Strains must stay small.",
        "CalculiX takes a symmetric tangent, so a material without one converges more slowly.",
    ]
    if heated:
        notes.append(
            "Temperatures are in kelvin. Give no *EXPANSION: it is free of stress at the model's "
            "own temperature, which at_rest_at sets. It gives CalculiX no heat."
        )
    if "orientation" in host.conditions.read:
        notes.append("Its axes are those of the section's *ORIENTATION, or else the global ones.")
    top = filled("calculix.f", states=routine.layout.size, heated=int(heated), name=name)
    code = top + _fortran_routine("FEML3D", host, routine) + filled("locate.f")
    return header(material, "C", notes, deck, checked=True) + code


def c_material(material: Material) -> str:
    host, name = Host(material), "feml_" + re.sub(r"\W", "_", material.name)
    routines = {name: host.routine(), f"{name}_plane_stress": host.routine(plane_stress=True)}
    dialect, layout = Dialect(), routines[name].layout
    loop = ("for (int k = 0; k < 6; k++) {", "}")
    functions = [
        filled(
            "step.c",
            name=function,
            size=f"{name.upper()}_STATE",
            body=_statements(routine, dialect, lambda a, i: f"{a}[{i}]", loop),
        )
        for function, routine in routines.items()
    ]
    used = _tables_in(routines[name])
    tables = "".join(c_table(f"table{i}", table_of(host.laws[i])) for i in used)
    motion = "the small strain" if material.measure == "small" else "the deformation gradient"
    notes = [
        f"motion is {motion} at the end of the step, by rows.",
        f"state, all zero at first: {_listing(layout, 0, [_FLAG])}.",
        "A symmetric tensor is in the order 11, 22, 33, 12, 13, 23, and stress is Cauchy's.",
        "tangent, by rows, is by strains with engineering shear; at finite strain it is the "
        "Jaumann rate of Kirchhoff's stress over J. axes is the rotation whose columns are the "
        "material's axes, by rows. Either may be NULL.",
        "The result is 0; or 1 if the step is too long, and then nothing is changed.",
    ]
    if "rest_temperature" in host.conditions.read:
        notes.append("It is free of stress at the model's own temperature: see at_rest_at.")
    top = filled("material.c", size=f"{name.upper()}_STATE", count=layout.size + 1)
    return (
        header(material, "//", notes, checked=True)
        + top
        + tables
        + (C_LOCATE if used else "")
        + "".join(functions)
    )
