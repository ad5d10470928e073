"""What an engineer would put in a material's slots, instead of what a recipe wants learned."""

from collections.abc import Mapping
from dataclasses import replace

from feml_zoo.materials.definition import Definition
from feml_zoo.materials.learning import Wish, outline_of, textbook_laws
from feml_zoo.materials.scales import Outline, Scales
from feml_zoo.materials.slots import Law
from feml_zoo.operators.textbook import TEXTBOOK
from feml_zoo.operators.textbook.energies import OF_STRETCH

Slots = dict[str, Law | Wish]
LEARNED, CONSTANTS = "learn", "constants"
BESIDE = "+"
"""In a rival's name, between its chief law and those in its other slots."""


def _energies(kind: type[Definition], slots: Mapping[str, Law | Wish]) -> dict[str, Slots]:
    """A foam's laws, if the recipe learns what only they have; or else a rubber's."""
    foams = {name: book.partner[0] for name, book in OF_STRETCH.items() if book.partner}
    forms = {wish.form for wish in slots.values() if isinstance(wish, Wish)}
    is_foam = any(isinstance(slots.get(slot), Wish) for slot in foams.values()) or forms & {*foams}
    rest = {name: law for name, law in slots.items() if name not in kind.terms}
    return {
        book: rest | {name: Wish(book)}
        for name in kind.terms
        for book in textbook_laws(kind.declared_slots[name])
        if (book in foams) == bool(is_foam)
    }


def _plain(kind: type[Definition], slots: Slots, curves: Mapping[str, Wish]) -> tuple[Slots, str]:
    """(the slots with an engineer's choice for these curves, the end of that rival's name)."""
    plain, ending = dict(slots), ""
    for name, wish in curves.items():
        form = kind.declared_slots[name].rival or "constant"
        if form == "default":
            del plain[name]
        else:
            plain[name] = Wish(form, wish.guess)
            ending += BESIDE + form if form in TEXTBOOK else ""
    return plain, ending


def _chief_first(outline: Outline) -> tuple[int, bool]:
    """That with the most textbook laws; and then a stress, before a factor."""
    return len(outline.textbooks), outline.output.unit != "1"


def rivals_of(
    kind: type[Definition], slots: Mapping[str, Law | Wish], scales: Scales, system: str
) -> dict[str, Slots]:
    """Each other way to fill the slots, by its name: a textbook law in the chief slot that is
    learned, and the usual choice in the others."""
    wishes = {name: wish for name, wish in slots.items() if isinstance(wish, Wish)}
    outlines = {
        name: outline_of(name, kind.declared_slots[name], wish, scales, kind.measure, system)
        for name, wish in wishes.items()
        if name not in kind.terms
    }
    curves = {name: wishes[name] for name, outline in outlines.items() if outline.axes}
    if set(wishes) & set(kind.terms):
        plain, ending = _plain(kind, dict(slots), curves)
        found = {name + ending: own for name, own in _energies(kind, plain).items()}
        forms = {wish.form for wish in wishes.values()}
        return {name: own for name, own in found.items() if name not in forms}

    chief = max(curves, key=lambda name: _chief_first(outlines[name]), default=None)
    if chief is None or not outlines[chief].textbooks:
        return {CONSTANTS: _plain(kind, dict(slots), curves)[0]} if curves else {}
    plain, ending = _plain(kind, dict(slots), {n: w for n, w in curves.items() if n != chief})
    found = {
        book + ending: plain | {chief: replace(wishes[chief], form=book)}
        for book in outlines[chief].textbooks
        if book != wishes[chief].form
    }
    if wishes[chief].form in TEXTBOOK:
        found[LEARNED] = {**slots, chief: replace(wishes[chief], form=None)}
    return found
