"""The [material] table: its class, and in each slot a value, a table, an operator or a wish."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import MISSING, dataclass, replace

from feml_zoo.checkpoints.loading import load
from feml_zoo.errors import InputError, ZooError, ZooWarning, check_choice
from feml_zoo.files import Json
from feml_zoo.materials import library
from feml_zoo.materials.conversion import holds_a_length
from feml_zoo.materials.driver import conditions_read
from feml_zoo.materials.learning import FROM_TESTS, Wish, start_of, textbook_laws
from feml_zoo.materials.material import Material
from feml_zoo.materials.scales import Scales, input_key
from feml_zoo.materials.slots import Law, Slot
from feml_zoo.materials.user_code import class_named
from feml_zoo.operators.model import Frozen
from feml_zoo.operators.operator import Operator
from feml_zoo.operators.products import TRENDS
from feml_zoo.operators.record import Quantity
from feml_zoo.operators.tables import table
from feml_zoo.operators.textbook import TEXTBOOK
from feml_zoo.operators.textbook.entries import Textbook
from feml_zoo.recipes.reading.keys import ANY, TEXT, Keys, Reader

_WISHES = {"learn": None, "learn constant": "constant", "learn curve": "curve"}
_WISHES |= {"learn network": "network", "best": "best"}


def _tabulated(keys: Keys, key: str, slot: Slot) -> Operator:
    rows = keys.entries[key]
    with keys.at(key):
        if len(slot.of) != 1 or not all(isinstance(row, list) and len(row) == 2 for row in rows):
            raise InputError("A table is a list of [input, value] pairs, for a law of one input.")
        ((name, unit),), pairs = (
            slot.of.items(),
            [keys.within(dict(zip("xy", r)), "") for r in rows],
        )
        x, y = [p.quantity("x", unit) for p in pairs], [p.quantity("y", slot.unit) for p in pairs]
        given = Quantity(name, keys.unit(unit))
        gives = Quantity(slot.gives or key, keys.unit(slot.unit), "y")
        return table(x, y, input=given, output=gives, name=f"{key}_table")


def _frozen(keys: Keys, value: str, slot: Slot) -> Frozen:
    try:
        law = load(keys.path(value) if keys.path(value).is_dir() else value, units=keys.system)
    except ZooError as error:
        books = (
            f"a textbook law ({', '.join(textbook_laws(slot))}), " if textbook_laws(slot) else ""
        )
        raise InputError(
            f'It takes "learn", {books}a value with its unit, or a model. {error}'
        ) from None
    if not isinstance(law, Frozen):
        raise InputError(f"{value} is a material. Name one of its operators.")
    return law


def is_wish(keys: Keys, key: str) -> bool:
    value = keys.entries.get(key)
    named = isinstance(value, str) and (
        value.strip().startswith("learn") or value.strip() in (*TEXTBOOK, "best")
    )
    return named and not keys.path(value).is_dir()


def read_slot(keys: Keys, key: str, slot: Slot) -> Law | Wish:
    value = keys.get(key)
    if is_wish(keys, key):
        ways = [way for way, form in _WISHES.items() if slot.of or form in (None, "constant")]
        with keys.at(key):
            check_choice("way to learn", value, [*ways, *textbook_laws(slot)])
        return Wish(_WISHES.get(value, value))
    if isinstance(value, list):
        return _tabulated(keys, key, slot)
    law: Law
    if not isinstance(value, str) or value[:1] in "0123456789+-.":
        law = keys.signed(key, value, slot.unit)
    else:
        with keys.at(key):
            law = _frozen(keys, value, slot)
    with keys.at(key):
        slot.check(key, law)
    return law


def slot_reader(slot: Slot) -> Reader:
    return lambda keys, key: read_slot(keys, key, slot)


@dataclass(frozen=True)
class Wanted:
    """The [material] table."""

    keys: Keys
    kind: type[Material]
    slots: dict[str, Law | Wish]
    frozen: Material | None = None
    """A model that is only tried, in place of the table."""

    @staticmethod
    def of(model: Material, keys: Keys) -> "Wanted":
        slots = {name: getattr(model, name) for name in model.declared_slots}
        return Wanted(keys, type(model), slots, model)

    @property
    def wishes(self) -> dict[str, Wish]:
        return {name: wish for name, wish in self.slots.items() if isinstance(wish, Wish)}

    @property
    def _books(self) -> dict[str, Textbook]:
        return {name: TEXTBOOK[w.form] for name, w in self.wishes.items() if w.form in TEXTBOOK}

    @property
    def partners(self) -> dict[str, str]:
        """For each slot whose textbook law fills a second one too, that slot."""
        return {name: book.partner[0] for name, book in self._books.items() if book.partner}

    @property
    def tables(self) -> list[str]:
        """The slots that the recipe fills with a table of its own."""
        return [name for name in self.slots if isinstance(self.keys.entries.get(name), list)]

    @property
    def necks(self) -> bool:
        """Whether it flows, so that a pulled specimen is uneven past its greatest force."""
        return any(kind.rising for kind in self.kind.state_kinds().values())

    def built(self, laws: Mapping[str, Law]) -> Material:
        if self.frozen:
            return self.frozen
        given: dict[str, Json] = {**self.slots, **laws, "stress_unit": self.keys.unit("MPa")}
        given |= {name: x for book in self._books.values() for name, x in book.options.items()}
        if holds_a_length(self.kind):
            given["length_unit"] = self.keys.unit("mm")
        with self.keys.at("model"):
            return self.kind(**given)

    def conditions(self) -> set[str]:
        """Which of "dt", "temperature" and "orientation" it reads, whatever is learned."""
        declared, scales = self.kind.declared_slots, Scales(times=(1.0, 10.0))
        rough = {
            name: wish.guess or start_of(name, declared[name], scales, self.keys.system) or 1e-6
            for name, wish in self.wishes.items()
        }
        with warnings.catch_warnings(action="ignore", category=ZooWarning):
            return conditions_read(self.built(rough))


def _kind(keys: Keys, allow_code: bool) -> type[Material]:
    model = keys.get("model", str, None)
    if model is None or ":" not in model:
        kind = library.kind_for(keys.choice("model", library.MODELS, None), keys.entries)
    elif not allow_code:
        raise InputError(
            f"{keys.where} model: {model!r} is Python code, which training would run. If you trust "
            "it, pass --allow-code; in Python, allow_code=True."
        )
    else:
        with keys.at("model"):
            kind = class_named(model, keys.folder)
    with keys.at("model"):
        return library.with_implied_parts(kind, keys.entries)


def _spelt_out(keys: Keys, kind: type[Material]) -> Keys:
    """With what is given for a list of slots given for each of its members."""
    entries = dict(keys.entries)
    for name, members in kind.slot_lists.items():
        if (given := entries.pop(name, None)) is None:
            continue
        if isinstance(given, list) and len(given) != len(members):
            raise InputError(
                f"{keys.where} {name} is one value for all, or a list of {len(members)}."
            )
        each = given if isinstance(given, list) else [given for _ in members]
        entries = dict(zip(members, each)) | entries
    return keys.within(entries)


def _by_input(wanted: Wanted, key: str) -> Iterator[tuple[str, str, str, Json]]:
    """Each (slot, input, its unit, value) in a table by input, or by slot and then input.

    With no slot named, it is the first learned one that has the input, and preferably a trend.
    """
    declared, keys = wanted.kind.declared_slots, wanted.keys
    inputs = {
        name: {input_key(q.name): q.unit for q in slot.inputs} for name, slot in declared.items()
    }
    learned = sorted(wanted.wishes, key=lambda name: not declared[name].trends)
    for word, value in ({} if key in declared else keys.get(key, dict, {})).items():
        with keys.at(key):
            if isinstance(value, dict):
                check_choice("learned slot", word, learned)
                targets = [(word, one, own) for one, own in value.items()]
            else:
                check_choice(
                    "input", word, dict.fromkeys(one for own in inputs.values() for one in own)
                )
                targets = [(name, word, value) for name in learned if word in inputs[name]][:1]
            for name, one, _ in targets:
                check_choice("input", one, inputs[name])
        yield from ((name, one, inputs[name][one], own) for name, one, own in targets)


def _with_hints(wanted: Wanted) -> Wanted:
    """With the recipe's trends, spans and guesses in its wishes."""
    keys, declared, wishes = wanted.keys, wanted.kind.declared_slots, wanted.wishes
    for name, one, _, trend in _by_input(wanted, "trends"):
        trend = keys.within({one: trend}, f"{keys.where} trends").choice(one, TRENDS)
        if wishes[name].form != "constant":
            wishes[name] = replace(wishes[name], trends={**wishes[name].trends, one: trend})
    for name, one, unit, ends in _by_input(wanted, "spans"):
        span = keys.span("spans", ends, unit)
        wishes[name] = replace(wishes[name], spans={**wishes[name].spans, one: span})
    guesses = keys.within({} if "guess" in declared else keys.get("guess", dict, {}))
    for name, value in _spelt_out(guesses, wanted.kind).entries.items():
        with keys.at("guess"):
            check_choice("learned slot", name, wishes)
        guess = keys.signed("guess", value, declared[name].unit)
        with keys.at("guess"):
            declared[name].check(name, guess)
        wishes[name] = replace(wishes[name], guess=guess)
    return replace(wanted, slots={**wanted.slots, **wishes})


def read_material(keys: Keys, allow_code: bool) -> Wanted:
    kind = _kind(keys, allow_code)
    keys, declared = _spelt_out(keys, kind), kind.declared_slots
    readers = {"model": TEXT, "name": TEXT, "trends": ANY, "spans": ANY, "guess": ANY}
    readers |= {name: slot_reader(slot) for name, slot in declared.items()}
    readers |= dict.fromkeys(library.options_of(kind), ANY)
    needed = [n for n, slot in declared.items() if slot.default is MISSING and not slot.from_tests]
    keys.check(needed, **readers)
    slots = {name: read_slot(keys, name, slot) for name, slot in declared.items() if name in keys}
    slots |= {
        n: Wish(FROM_TESTS) for n, slot in declared.items() if slot.from_tests and n not in keys
    }
    wanted = _with_hints(Wanted(keys, kind, slots))
    for name, other in wanted.partners.items():
        if other in slots:
            raise InputError(f"{keys.where} {name}: that law fills {other} too. Remove that key.")
    return wanted
