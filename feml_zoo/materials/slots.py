"""The places in a material that take a law or a number, and what may stand in each."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, MISSING, dataclass, field, replace
from numbers import Real
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from feml_zoo import units
from feml_zoo.arrays import Expr, Numeric, is_ufl
from feml_zoo.errors import InputError, check_choice
from feml_zoo.materials.scales import Outline, Scales
from feml_zoo.materials.state import numbered
from feml_zoo.operators.learned import Learned
from feml_zoo.operators.model import Frozen
from feml_zoo.operators.products import TRENDS
from feml_zoo.operators.record import Quantity
from feml_zoo.operators.roles import can_be
from feml_zoo.operators.textbook import TEXTBOOK

Law: TypeAlias = float | Callable[..., Numeric] | Expr
"""An operator, a trainable one, a number, a UFL expression, or a function."""
NOT_NEGATIVE = (-1e-300, None)
"""Limits that admit zero."""
POSITIVE = (0, None)


@dataclass(frozen=True)
class Slot:
    """A place in a material for a law or a number. In ``update`` it is a function or a number.

    The arguments from ``trends`` on say how a recipe learns it. Their defaults follow from
    the names and the units.

    Args:
        unit: A unit of the right kind, such as "MPa" for any stress.
        of: The name and the unit of each input, in order. Without it, the slot is a constant.
        gives: The name of the result. A law that plainly gives something else is refused.
        between: The limits of a number in this slot, which exclude their ends. None is no limit.
        default: What the slot holds if it is left out.
        count: Makes it a list of so many slots, NAME_1, NAME_2, ..., as for a Prony series.
        trends: For inputs by name, whether the law is "rising" with it, "falling" or "free".
        start: A rough value, in ``unit``; or a function of ``Scales``, in their units.
        doubt: The standard deviation of a learned constant's logarithm, before the data are seen.
        textbook: The names of the textbook laws that can stand here. By default, all that fit it.
        usually_constant: Whether "learn" means a constant, though the slot has inputs.
        outline: A function of (the usual ``Outline``, the ``Scales``) that gives a better one.
        rival: What an engineer would put here beside a textbook law in another slot: the name of
            one, or "default". Without it, that is a constant.
        from_tests: Whether a recipe that leaves it out takes its ``start``, and does not learn it.
        optional: Whether checkpoints, cards and states leave it out while it holds its default.
    """

    unit: str
    of: dict[str, str] = field(default_factory=dict)
    gives: str = ""
    between: tuple[float | None, float | None] = (None, None)
    default: Law = field(default_factory=lambda: MISSING)
    _: KW_ONLY
    count: int | None = None
    trends: Mapping[str, str] = field(default_factory=dict)
    start: float | Callable[[Scales], float] | None = None
    doubt: float = 3.0
    textbook: Sequence[str] | None = None
    usually_constant: bool = False
    outline: Callable[[Outline, Scales], Outline] | None = None
    place: float | None = field(default=None, repr=False)
    """In a list of slots, from 0 at its front to 1 at its end."""
    optional: bool = False
    rival: str | None = None
    from_tests: bool = False

    if TYPE_CHECKING:

        def __get__(self, material: object, owner: type | None = None) -> Numeric: ...

    def __post_init__(self) -> None:
        for unit in (self.unit, *self.of.values()):
            units.parse(unit)
        for name, trend in self.trends.items():
            check_choice("input", name, self.of)
            check_choice("trend", trend, TRENDS)
        for name in self.textbook or ():
            check_choice("textbook law", name, TEXTBOOK)

    def members(self, name: str) -> dict[str, "Slot"]:
        """The slots that it stands for under this ``name``: itself, or each of its ``count``."""
        if self.count is None:
            return {name: self}
        return {
            member: replace(self, count=None, place=(i + 0.5) / self.count)
            for i, member in enumerate(numbered(name, self.count))
        }

    @property
    def inputs(self) -> tuple[Quantity, ...]:
        return tuple(Quantity(name, unit) for name, unit in self.of.items())

    def check(self, name: str, law: Law, by_name: bool = True) -> None:
        """Refuse a ``law`` that cannot stand in the slot ``name``: by units, and ``by_name``."""
        low, high = self.between
        low, high = -np.inf if low is None else low, np.inf if high is None else high
        if isinstance(law, Real):
            if not low < float(law) < high:
                limits = f"lie between {low:g} and {high:g}"
                limits = limits if high < np.inf else f"be finite and above {round(low, 99):g}"
                raise InputError(f"{self.gives or name} must {limits}, not {law}.")
        elif isinstance(law, Learned):
            self.positions(name, law, by_name)
        elif self.of and not (is_ufl(law) or callable(law)):
            raise InputError(
                f"{self.gives or name} takes an operator, a number or a callable, not {law!r:.60}. "
                "For a model of the zoo, pass feml_zoo.load(name)."
            )
        elif not (self.of or is_ufl(law)):
            raise InputError(f"{self.gives or name} takes a number, not {law!r:.60}.")

    def positions(self, name: str, law: Law, by_name: bool = False) -> list[int]:
        """Which inputs of the slot ``name`` a ``law`` takes: by units, and ``by_name``."""
        if not isinstance(law, Learned):
            return list(range(arity(law, len(self.of))))
        if not law.declared:
            return list(range(len(law.inputs)))
        found: list[int] = []
        for quantity in law.inputs:
            fits = [i for i, own in enumerate(self.inputs) if can_be(quantity, own, by_name)]
            fits.sort(key=lambda i: self.inputs[i].name != quantity.name)
            fits.sort(key=lambda i: not can_be(quantity, self.inputs[i]))
            found += [i for i in fits if i not in found][:1]
        gives_this = can_be(law.output, Quantity(self.gives, self.unit), by_name)
        if len(found) < len(law.inputs) or not gives_this:
            inputs, own = (
                " and ".join(q.label for q in x.inputs) or "nothing" for x in (law, self)
            )
            raise InputError(
                f"{getattr(law, 'name', 'The law')} gives {law.output.label} from {inputs}, so it "
                f"cannot be a material's {name}, which gives {self.gives or self.unit} from {own}."
            )
        return found


def arity(function: Law, most: int) -> int:
    """How many arguments a function needs, from 1 to ``most``."""
    try:
        signature = inspect.signature(function)  # type: ignore[arg-type]
    except (TypeError, ValueError):
        return most
    own = [p for p in signature.parameters.values() if p.kind != p.KEYWORD_ONLY]
    if any(p.kind == p.VAR_POSITIONAL for p in own):
        return most
    return min(max(sum(p.default is p.empty and p.kind != p.VAR_KEYWORD for p in own), 1), most)


def at_rest(law: Law) -> float:
    """The value of a law of one strain at zero."""
    if isinstance(law, Frozen):
        return float(law.evaluate(0.0)[0])
    return float(law(np.float64(0.0)) if callable(law) and not is_ufl(law) else law)  # type: ignore[arg-type]
