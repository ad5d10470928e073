"""Following a run against a material's envelopes: how far out it went, and how much of it did."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from feml_zoo.arrays import Array
from feml_zoo.materials.definition import Definition
from feml_zoo.materials.measures import DEFORMATION, FLOWING, REVERSED, STRESS_STATE, deformation_of
from feml_zoo.materials.tested import Tested
from feml_zoo.operators.learned import Learned
from feml_zoo.operators.model import Frozen

Mask = NDArray[np.bool_]
_OF_THE_FLOW = 1 / 3  # slow or odd flow at the edge of a plastic zone is part of every solve
_OF_THE_BODY = 0.02  # and so are a few cells at a corner
_CYCLING = 8  # times its amplitude, from which a plastic strain has gone through cycles


@dataclass(frozen=True)
class Excursion:
    """One way in which a run left an envelope.

    Args:
        way: Such as "temperature", or an operator's name.
        words: How far it went, beside what was tested.
        share: Of the body's volume that has been outside in this way.
    """

    way: str
    words: str
    share: float

    def __str__(self) -> str:
        return f"{self.words}, on {100 * self.share:.2g} % of the body".replace("1e+02", "100")


@dataclass(frozen=True)
class _Way:
    name: str
    excess: Array
    """At each point, above 0 outside."""
    words: Callable[[int], str]
    """Of the point that is furthest out."""
    by_flow: bool = False
    least_share: float = 0.0


def _of_span(
    name: str, x: Array, span: tuple[float, float], unit: str
) -> tuple[Array, Callable[[int], str]]:
    with np.errstate(all="ignore"):
        excess = np.where(x > 0, np.maximum(span[0] / x, x / span[1]) - 1, 0.0)
    tested = f"{span[0]:.3g} to {span[1]:.4g}{unit}"
    return excess, lambda i: f"the {name} reached {x[i]:.4g}{unit}, outside the tested {tested}"


def _ways(tested: Tested, m: Mapping[str, Array]) -> Iterator[_Way]:
    if tested.temperature and "temperature" in m:
        yield _Way(
            "temperature", *_of_span("temperature", m["temperature"], tested.temperature, " K")
        )
    if tested.rate and "rate" in m:
        yield _Way("rate", *_of_span("plastic strain rate", m["rate"], tested.rate, " /s"), True)
    if tested.amplitude and "amplitude" in m:
        own = _of_span("plastic strain, from rest,", m["amplitude"], (0.0, tested.amplitude[1]), "")
        yield _Way("amplitude", *own, least_share=_OF_THE_BODY)
    if tested.times and "slowest_time" in m:
        own = _of_span("time under load", m["slowest_time"], (0.0, tested.times[1]), " s")
        yield _Way("time", *own, least_share=_OF_THE_BODY)
    if tested.greatest_strain and "strain_reach" in m:
        own = _of_span("equivalent strain", m["strain_reach"], (0.0, tested.greatest_strain), "")
        yield _Way("strain", *own, least_share=_OF_THE_BODY)
    if tested.monotonic and "reversal" in m:
        words = "the plastic flow reversed, which it did in none of the tests"
        yield _Way("reversal", m["reversal"] - REVERSED, lambda i: words, least_share=_OF_THE_BODY)
    if tested.stress_states and STRESS_STATE[0] in m:
        states = np.column_stack([m[name] for name in STRESS_STATE])
        state = (
            "it flowed at a triaxiality of {:.2f} and a Lode parameter of {:.2f}, unlike its tests"
        )
        excess = tested.stress_states.distance(states) * (m["flow"] > 0)
        yield _Way("state of stress", excess, lambda i: state.format(*states[i]), True)
    if tested.deformations and DEFORMATION[0] in m:
        first, second, dilatation = (m[name] for name in DEFORMATION)
        middle = (dilatation - first + second) / 3
        stretches = np.exp([middle + first, middle, middle - second]).T
        mode = (
            "it reached principal stretches of {:.3g}, {:.3g} and {:.3g}, outside the tested modes"
        )
        excess = tested.deformations.distance(np.column_stack(deformation_of(tested, m)))
        yield _Way("mode", excess, lambda i: mode.format(*stretches[i]), least_share=_OF_THE_BODY)


def _way_of(law: Frozen, points: Array) -> _Way:
    """``points`` has the shape (uses, rows, inputs), with NaN where the law was not used."""
    excess = np.nan_to_num([law.excess(part) for part in points])

    def words(i: int) -> str:
        worst = points[excess[:, i].argmax(), i]
        each = zip(law.inputs, worst, law.envelopes)
        return f"{law.name} was used at " + ", ".join(
            f"{q.name} {x:.4g} (its envelope: {low:.4g} to {high:.4g} {q.unit})".replace(" 1)", ")")
            for q, x, (low, high) in each
        )

    return _Way(law.name, excess.max(axis=0), words)


@dataclass
class _Tally:
    marks: Mask
    furthest: tuple[float, str] = (0.0, "")
    flow: float = 0.0
    counts: bool = False


class Watch:
    """volumes: what each point stands for. Without them, the rows are the steps of one point.
    gather: gives one rank's value from every rank.
    """

    def __init__(
        self,
        material: Definition,
        volumes: Array | None = None,
        gather: Callable[[object], list] = lambda own: [own],
    ) -> None:
        self.material, self._volumes, self._gather = material, volumes, gather
        self._tallies: dict[str, _Tally] = {}
        self._flow = 0.0
        self._greatest = dict.fromkeys(("total", "amplitude", "strain_reach", "reduced_rate"), 0.0)

    def _share(self, marks: Mask) -> float:
        if self._volumes is None:
            return float(marks.any())
        part, whole = np.sum(self._gather((self._volumes @ marks, self._volumes.sum())), axis=0)
        return float(part / whole)

    def _tallied(self, way: _Way, flows: Array, whole_flow: float, total: float) -> _Tally:
        outside = way.excess > 1e-9
        if self._volumes is not None:
            outside &= self._volumes > 0
        before = self._tallies.get(way.name, _Tally(np.zeros_like(outside)))
        furthest = before.furthest
        if outside.any() and way.excess[i := int(np.argmax(way.excess * outside))] > furthest[0]:
            furthest = float(way.excess[i]), way.words(i)
        each = self._gather((furthest, float(flows @ outside) if way.by_flow else 0.0))
        tally = _Tally(before.marks | outside, max(one for one, _ in each))
        tally.flow = before.flow + sum(flow for _, flow in each)
        if way.by_flow:
            tally.counts = before.counts or (
                total > FLOWING and tally.flow > _OF_THE_FLOW * whole_flow
            )
        else:
            tally.counts = self._share(tally.marks) > way.least_share
        return tally

    def add(self, measures: Mapping[str, Array], inputs: Mapping[Learned, Array]) -> None:
        """Take in a step, and report what it left. If that raises, nothing has been taken in.

        inputs: as ``_way_of`` takes them. Each operator reports its own envelope.
        """
        tested = self.material.tested
        flows = measures.get("flow", np.zeros(0))
        flows = flows if self._volumes is None or not len(flows) else flows * self._volumes
        used = slice(None) if self._volumes is None else self._volumes > 0
        own = [measures[n][used].max(initial=0) if n in measures else 0.0 for n in self._greatest]
        each = np.array(self._gather([flows.sum(), *own]))
        whole_flow = self._flow + each[:, 0].sum()
        greatest = np.maximum(each[:, 1:].max(axis=0), [*self._greatest.values()])
        ways = [*_ways(tested, measures)] if tested else []
        of_laws = [
            _way_of(law, x)
            for law, x in inputs.items()
            if isinstance(law, Frozen) and law.outside != "ignore"
        ]
        tallies = {w.name: self._tallied(w, flows, whole_flow, greatest[0]) for w in ways + of_laws}
        for way in ways:
            if tested and tallies[way.name].counts:
                tested.report(self.material.name, way.name, tallies[way.name].furthest[1])
        self._tallies, self._flow = tallies, whole_flow
        self._greatest = dict(zip(self._greatest, greatest))

    def _shortfalls(self) -> dict[str, str]:
        """Where the run as a whole stayed below what was tested."""
        tested, found = self.material.tested, {}
        total, amplitude, strain, rate = self._greatest.values()
        if tested and tested.times and strain < rate * tested.times[0]:
            found["speed"] = (
                f"it was strained within {strain / rate:.2g} s on its master curve, faster than "
                f"the tested {tested.times[0]:.2g} s"
            )
        if tested and 1e-4 < total < tested.least_strain / 2:
            found["strain"] = (
                f"the plastic strain reached only {total:.2g}, and the records were fitted from "
                f"{tested.least_strain:.2g} on"
            )
        has_cycled = total > max(_CYCLING * amplitude, FLOWING)
        if tested and tested.amplitude and has_cycled and amplitude < tested.amplitude[0]:
            found["small cycles"] = (
                f"it went through cycles of a plastic strain of {amplitude:.2g}, below the "
                f"tested {tested.amplitude[0]:.2g}"
            )
        return found

    def finish(self) -> None:
        """Report what can be known only at the end of a run."""
        for way, words in self._shortfalls().items():
            assert self.material.tested
            self.material.tested.report(self.material.name, way, words)

    def excursions(self) -> list[Excursion]:
        counted = {name: tally for name, tally in self._tallies.items() if tally.counts}
        found = [Excursion(n, t.furthest[1], self._share(t.marks)) for n, t in counted.items()]
        return found + [Excursion(way, words, 1.0) for way, words in self._shortfalls().items()]

    def marks(self, count: int) -> Mask:
        """Whether each of ``count`` points has been outside, in a way that was reported."""
        counted = [tally.marks for tally in self._tallies.values() if tally.counts]
        return np.any([np.zeros(count, dtype=bool), *counted], axis=0)  # type: ignore[return-value]
