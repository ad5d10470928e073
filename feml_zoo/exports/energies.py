"""A hyperelastic material in other solvers' own terms: a UHYPER, or the nearest native card."""

import warnings
from numbers import Real
from typing import TYPE_CHECKING

from feml_zoo.errors import ZooWarning, needing_extras
from feml_zoo.exports.decks import density_card, keyword
from feml_zoo.exports.roles import deck_name, header
from feml_zoo.exports.sources import Literal, filled, fortran_table, table_of
from feml_zoo.kernels import graph
from feml_zoo.kernels.calculus import jacobian
from feml_zoo.kernels.dialects import Fortran
from feml_zoo.kernels.functions import log, sqrt
from feml_zoo.kernels.source import Writer
from feml_zoo.materials.hyperelasticity import Hyperelastic

if TYPE_CHECKING:
    from feml_zoo.distillation.energies import Energy

_FAITHFUL = 0.05
_SECOND = ((0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2))


def stand_in(material: Hyperelastic, foam: bool | None) -> tuple["Energy", list[str]]:
    """(the nearest Ogden or hyperfoam energy, notes for its header). It warns of a poor one."""
    with needing_extras("distill"):
        from feml_zoo.distillation.energies import nearest_energy

    energy = nearest_energy(material, foam)
    if max(energy.max_error, energy.relative_error) > _FAITHFUL:
        warnings.warn(
            f"{material.name}: this card is a poor stand-in. {energy.notes()[0]} Use umat.",
            ZooWarning,
            stacklevel=5,
        )
    return energy, ["This is the nearest native card, and not the model.", *energy.notes()]


def native_card(material: Hyperelastic, foam: bool) -> str:
    energy, notes = stand_in(material, foam)
    count, numbers = (
        len(energy.moduli),
        [x for pair in zip(energy.moduli, energy.powers) for x in pair],
    )
    if energy.beta is not None:
        numbers += [energy.beta / (1 + 2 * energy.beta)] * count
    else:  # CalculiX would put a default in place of a D of zero
        numbers += [2 / material.bulk_modulus, *[1e10 / material.bulk_modulus] * (count - 1)]
    notes.append("Run it with NLGEOM.")
    name = f"HYPERFOAM, N={count}" if foam else f"HYPERELASTIC, OGDEN, N={count}"
    card = keyword(name, [numbers[i : i + 8] for i in range(0, len(numbers), 8)])
    return (
        f"{header(material, '**', notes)}*MATERIAL, NAME={deck_name(material)}\n{card}"
        + density_card(material)
    )


def uhyper(material: Hyperelastic) -> str:
    """The energy of Abaqus' invariants Ī₁, Ī₂ and J, with its derivatives up to the third."""
    binding, (first, second, J) = Literal(), (x := graph.inputs("x", 3))
    mean, mean_area = J ** (1 / 3) * sqrt(first / 3), J ** (2 / 3) * sqrt(second / 3)
    uses = (
        ("mean_stretch_term", mean, 1 / 3),
        ("mean_area_term", mean_area, 2 / 3),
        ("volume_term", J, 1),
    )
    energy = material.bulk_modulus * (J - 1 - log(J)) - material.pressure * (J - 1)
    with binding.tracing():
        for name, at, share in uses:
            if isinstance(law := getattr(material, name), Real):
                energy += law * (at - 1 - share * (J - 1))
            else:
                energy += binding.table(law, at, -1) - binding.table(law, 1.0, -1)
                energy -= share * binding.table(law, 1.0) * (J - 1)
    (slopes,) = jacobian([energy], x)
    bends = [jacobian(slopes, x)[i][j] for i, j in _SECOND]
    third = [row[0] for row in jacobian([bends[i] for i in (0, 1, 3, 4, 5, 2)], [J])]
    results, writer = (
        [energy, *slopes, *bends, *third],
        Writer(Fortran(), lambda n: f"X({n.detail[1]})"),
    )
    writer.write(results)
    writer.lines += [f"Y({i}) = {writer.name(value)}" for i, value in enumerate(results)]
    tables = "".join(
        fortran_table(f"TABLE{i}", table_of(law)) for i, law in enumerate(binding.tabulated)
    )
    code = filled("uhyper.f", tables=tables, body=writer.dialect.laid_out(writer.lines))
    deck = [f"*MATERIAL, NAME={deck_name(material)[:45]}", "*HYPERELASTIC, USER, TYPE=COMPRESSIBLE"]
    return (
        header(material, "C", ["Abaqus itself has not been run on this file."], deck)
        + code
        + filled("locate.f")
    )
