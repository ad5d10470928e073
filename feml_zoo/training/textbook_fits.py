"""Textbook laws fitted straight to points: for a start, for a prior, and to go on beyond data."""

from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np
from scipy.optimize import least_squares

from feml_zoo.arrays import Array, Numeric
from feml_zoo.files import Json
from feml_zoo.operators.architectures import Continued
from feml_zoo.operators.backends import NUMPY
from feml_zoo.operators.network import Network
from feml_zoo.operators.textbook import TEXTBOOK
from feml_zoo.operators.textbook.entries import Textbook

FAR_STRAIN = 2.0
"""At least this far, a law of strain follows its formula. Then it goes straight on."""
_TAILS = ("voce", "voce_linear", "swift", "ludwik", "hockett_sherby", "swift_voce")
_END = 0.4  # of the known strains: from here on, a law is fitted to continue them
_ALIKE = 0.01  # a misfit that a test's own errors could cause, and that rules no law out
_PULL = 1e-4  # of the starts, where the points leave a choice
_OPENING = 0.02  # the band's, for each factor of e beyond the data, where all the laws agree


def fitted_starts(
    book: Textbook,
    starts: Sequence[float],
    law: Callable[..., Numeric],
    y: Array,
    pull: float = _PULL,
) -> tuple[list[float], float]:
    """(the constants at which ``law(*constants)`` is nearest to y, its relative RMS miss)."""
    free = [one.symbol for one in book.constants if not one.fixed]

    def constants(weights: Array) -> list[float]:
        return book.values(starts, dict(zip(free, weights)))

    def misses(weights: Array) -> Array:
        with np.errstate(all="ignore"):
            shares = np.log(np.maximum(law(*constants(weights)) / y, 1e-9))
        return np.append(np.nan_to_num(shares, nan=9, posinf=9) / len(y) ** 0.5, pull * weights)

    found = least_squares(misses, np.zeros(len(free)), max_nfev=40, ftol=1e-4)
    return constants(found.x), float(np.linalg.norm(found.fun[: len(y)]))


def restarted(book: Textbook, starts: Sequence[float], constants: Sequence[float]) -> list[float]:
    """The starts at which a law begins with these constants. A signed one keeps its own."""
    each = zip(book.constants, starts, constants)
    return [float(value if one.signed_from is None else start) for one, start, value in each]


@dataclass(frozen=True)
class PointFit:
    name: str
    constants: list[float]
    miss: float

    def __call__(self, x: Numeric) -> Array:
        return TEXTBOOK[self.name].function(x, *self.constants)

    @staticmethod
    def of(name: str, x: Array, y: Array) -> "PointFit":
        book = TEXTBOOK[name]
        starts = [one.starting(0.7 * y.mean(), x.max()) for one in book.constants]
        return PointFit(name, *fitted_starts(book, starts, lambda *c: book.function(x, *c), y))


def nearest(names: Sequence[str], x: Array, y: Array) -> list[PointFit]:
    """These laws of one input, fitted to positive points; the nearest first."""
    return sorted((PointFit.of(name, x, y) for name in names), key=lambda fit: fit.miss)


def straight_on(law: Callable[[Array], Array], end: float) -> tuple[Array, Array]:
    """Points of a hardening law up to ``end``, and as steep as there for twice as far again."""
    x, (before, last) = end * np.linspace(0.02, 3, 60), law(end * np.array([0.7, 1.0]))
    return x, law(np.minimum(x, end)) + (last - before) / (0.3 * end) * np.maximum(x - end, 0)


def _middle(fits: list[PointFit]) -> PointFit:
    """Voce's law saturates and Swift's does not, and a short record fits both: take their mean."""
    named = {fit.name: fit for fit in fits}
    if not {"swift", "voce"} <= set(named):
        return fits[0]
    (K, x0, n), (y0, Q, b) = named["swift"].constants, named["voce"].constants
    return PointFit("swift_voce", [K / 2, x0, n, y0 / 2, Q / 2, b], fits[0].miss)


def _continuations(network: Network, known: float) -> tuple[PointFit, dict[str, Json]]:
    """(a law that continues a curve, by how much those that fit its end differ from that)."""
    near = np.linspace(_END * known, known, 25)
    fits = nearest(_TAILS, near, network.evaluate(near)[0])
    fits = [fit for fit in fits if fit.miss <= max(3 * fits[0].miss, _ALIKE)]
    middle, x = _middle(fits), np.geomspace(known, max(FAR_STRAIN, 3 * known), 17)
    own, *growths = (fit(x) / fit(known) for fit in (middle, *fits))
    shares = np.hypot(np.abs(growths / own - 1).max(axis=0), _OPENING * np.log(x / known))
    return middle, {"inputs": (x / network.scaling_end).tolist(), "shares": shares.tolist()}


def disagreement(network: Network, known: float) -> dict[str, Json]:
    """For ``Posterior.beyond``, of a law of strain whose data end at ``known``."""
    return _continuations(network, known)[1]


def continued(network: Network, known: float) -> tuple[Network, dict[str, Json]]:
    """A Monotone that goes on as a textbook law does, and its ``disagreement``."""
    (fit, beyond), scaling, ends = (
        _continuations(network, known),
        network.scaling,
        network.continuation,
    )
    shape = Continued(
        **asdict(network.architecture),  # type: ignore[call-overload]
        joint=float(scaling.encode(NUMPY, np.array(ends.high))[0]),
        law=fit.name,
        constants=tuple(fit.constants),
        span=(scaling.origin, network.scaling_end),
        stretch=scaling.stretch,
    )
    far = replace(ends, high=max(FAR_STRAIN, 3 * ends.high))
    return replace(network, architecture=shape, continuation=far), beyond
