"""A textbook law as the card that another solver has for it."""

from dataclasses import dataclass
from numbers import Real

from feml_zoo.materials.hyperelasticity import TERMS, Hyperelastic
from feml_zoo.materials.slots import Law
from feml_zoo.operators.architectures import Fitted
from feml_zoo.operators.forms import Named
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator

_KEYWORDS = {"neo_hooke": "NEO HOOKE", "mooney_rivlin": "MOONEY-RIVLIN", "yeoh": "YEOH"}
_KEYWORDS["arruda_boyce"] = "ARRUDA-BOYCE"
_RIGID = 1e10  # over the bulk modulus, as a further D: CalculiX puts a default in place of zero


@dataclass(frozen=True)
class Card:
    keyword: str
    numbers: list[float]


def _constants(law: Operator, shape: Fitted) -> list[float]:
    """Of a law of a stretch, in the units that it now has."""
    weights = {name: float(weight[0]) for name, weight in law.network.weights.items()}
    pairs = zip(shape.book.constants, shape.book.values(shape.starts, weights))
    return [float(value * law.network.scaling.height**one.of_output) for one, value in pairs]


def energy_card(material: Hyperelastic) -> Card | None:
    """If the material is one textbook energy, and Abaqus and CalculiX have a card for that."""
    laws = [law for name in TERMS if not isinstance(law := getattr(material, name), Real) or law]
    shapes = [law.network.architecture if isinstance(law, Operator) else None for law in laws]
    fitted = [shape for shape in shapes if isinstance(shape, Fitted)]
    firsts = [(law, s) for law, s in zip(laws, fitted) if not s.second]
    if len(fitted) != len(laws) or len(firsts) != 1 or material.pressure or material.has_memory:
        return None
    ((law, shape),) = firsts
    if not isinstance(law, Operator) or len(laws) != (2 if shape.book.partner else 1):
        return None
    x, first_d = _constants(law, shape), 2 / material.bulk_modulus
    further = _RIGID / material.bulk_modulus
    if shape.name.startswith("hyperfoam"):
        pairs = [number for pair in zip(x[::3], x[1::3]) for number in pair]
        return Card(f"HYPERFOAM, N={len(x) // 3}", pairs + [b / (1 + 2 * b) for b in x[2::3]])
    if shape.name.startswith("ogden"):
        count = len(x) // 2
        return Card(f"HYPERELASTIC, OGDEN, N={count}", [*x, first_d, *[further] * (count - 1)])
    if shape.name in _KEYWORDS:
        more = [further, further] if shape.name == "yeoh" else []
        return Card(f"HYPERELASTIC, {_KEYWORDS[shape.name]}", [*x, first_d, *more])
    return None


def johnson_cook_cards(law: Law) -> list[Card]:
    """Abaqus's, if the law is Johnson and Cook's. CalculiX 2.20 has none."""
    if not (isinstance(law, Multivariate) and type(form := law.form) is Named):
        return []
    if form.law != "johnson_cook":
        return []
    weights = [float(part.evaluate(0.5)[0]) for part in law.parts]
    T0, T1, r0, A, B, n, C, m, dT = map(float, form.constants(weights))
    heat = [m, T1 + dT, T0] if "temperature" in form.keys else [1.0, 2e6, 1e6]  # never reached
    cards = [Card("PLASTIC, HARDENING=JOHNSON COOK", [law.scale * A, law.scale * B, n, *heat])]
    if "rate" in form.keys:
        cards.append(Card("RATE DEPENDENT, TYPE=JOHNSON COOK", [C, r0]))
    return cards
