"""Maxwell branches: their moduli and times, one exact step of each, and the times that they met."""

from collections.abc import Callable
from dataclasses import dataclass
from threading import RLock
from typing import ClassVar, Self, cast

from feml_zoo.arrays import Array, Numeric
from feml_zoo.errors import InputError
from feml_zoo.kernels.binding import Binding
from feml_zoo.kernels.functions import exp, log, maximum, where
from feml_zoo.kernels.graph import Value
from feml_zoo.kernels.program import Program
from feml_zoo.kernels.tensors import Tensor, von_mises
from feml_zoo.materials.definition import Definition, Result
from feml_zoo.materials.master_curve import (
    branch_times,
    outline_of_modulus_shift,
    outline_of_spectrum,
    outline_of_temperature_shift,
)
from feml_zoo.materials.material import KINDS, Material
from feml_zoo.materials.point import Conditions, Point
from feml_zoo.materials.slots import NOT_NEGATIVE, POSITIVE, Slot
from feml_zoo.materials.state import Scalar, Symmetric
from feml_zoo.materials.tracing import Tracer

MOST_BRANCHES = 100
_SMALL = 0.03  # of a step over a relaxation time: below it, series replace cancelling differences
_MAKING = RLock()


@dataclass(frozen=True)
class Decay:
    """A step of x relaxation times, in which the strain is ramped.

    The branch's own strain goes from h to ``left`` h + ``taken`` Δε. Over the step its mean square
    is that of its mean, plus ``spread`` / x times the square of its change.
    """

    x: Value

    @property
    def left(self) -> Value:
        return exp(-self.x)

    @property
    def spread(self) -> Value:
        """½ coth(x / 2) − 1 / x, which lies between 0 and ½."""
        x = self.x
        series = x / 12 * (1 - x * x / 60 * (1 - x * x / 42))
        return where(x < _SMALL, series, (1 + self.left) / (2 - 2 * self.left) - 1 / x)

    @property
    def taken(self) -> Value:
        """(1 − exp(−x)) / x."""
        return 1 / (1 + self.x * (0.5 + self.spread))

    def dissipation(self, old: Tensor, new: Tensor, square: Callable[[Tensor], Value]) -> Value:
        """For a modulus of 1. It is a sum of squares, and so is never negative."""
        mean = new + (old - new) * (0.5 - self.spread)
        return 2 * (self.x * square(mean) + self.spread * square(old - new))


class Branches(Material):
    """The part that every viscoelastic material has. Each branch carries shear alone.

    Args:
        temperature_shift: The factor a(T) on every relaxation time.
        modulus_shift: The factor b(T) on every modulus: the vertical shift of a master curve.
    """

    kind = "part.branches"
    physics = "viscoelasticity"
    has_memory = True
    branch_count: ClassVar[int] = 1
    unsized_kind: ClassVar[str] = ""
    """Of a class that ``with_branches`` made, the kind that it was made from."""

    temperature_shift = Slot(
        "1",
        {"temperature": "K"},
        "shift factor",
        POSITIVE,
        default=1.0,
        textbook=("wlf", "arrhenius_shift"),
        outline=outline_of_temperature_shift,
        rival="wlf",
    )
    modulus_shift = Slot(
        "1",
        {"temperature": "K"},
        "vertical shift factor",
        POSITIVE,
        default=1.0,
        textbook=("entropic",),
        outline=outline_of_modulus_shift,
        rival="default",
    )
    state = {"last_strain": Symmetric, "strain_integral": Symmetric, "strain_reach": Scalar}
    outputs = dict.fromkeys(("energy", "dissipation", "reduced_rate", "slowest_time"), Scalar)

    @classmethod
    def with_branches(cls, count: int) -> type[Self]:
        """The same class, with this ``count`` of branches."""
        if type(count) is not int or not 1 <= count <= MOST_BRANCHES:
            raise InputError(f"The number of branches must be from 1 to {MOST_BRANCHES}.")
        base = _unsized(cls)
        if count == base.branch_count:
            return base  # type: ignore[return-value]
        kind = f"{base.kind}:{count}"
        own = {"kind": kind, "unsized_kind": base.kind, "summary": base.summary}
        own |= {"__module__": base.__module__, "__doc__": base.__doc__ or ""}
        with _MAKING:
            if not issubclass(KINDS.get(kind, Material), base):
                type(base.__name__, (base,), own | base._parts_of(count))
            return KINDS[kind]  # type: ignore[return-value]

    @classmethod
    def _parts_of(cls, count: int) -> dict[str, object]:
        return {"branch_count": count, "state": {"branch_strain": Symmetric.times(count)}}

    def __reduce__(self) -> tuple[Callable[..., Definition], tuple[type, int], dict[str, object]]:
        """Its class may be made on demand, so pickle cannot find that by name."""
        return _unpickled, (_unsized(type(self)), self.branch_count), vars(self)

    def branches(self) -> list[tuple[Value, Value]]:
        """Within an update: (shear modulus, relaxation time) of each, before any shift."""
        raise NotImplementedError

    def long_term_moduli(self) -> tuple[Value, Value]:
        """Within an update: (shear modulus, bulk modulus) at rest, once all has relaxed."""
        raise NotImplementedError

    def series(self) -> tuple[Array, Array]:
        """(the shear moduli, the relaxation times) of its Prony series, before any shift."""
        with (binding := Binding(exact=True)).tracing():
            traced = cast(Branches, Tracer(self, Conditions()).traced)
            program = Program.of([x for branch in traced.branches() for x in branch])
        moduli, times = program(binding.given(), binding.laws(), compiled=False).reshape(-1, 2).T
        return moduli, times

    def shift_at(self, point: Point) -> Value:
        """The factor on the relaxation times of a ``point`` that is barely strained."""
        reads = self.temperature_shift.takes
        return self.temperature_shift(point.temperature if reads else 0.0)

    def stiffening_at(self, point: Point) -> Value:
        """The factor on the moduli of a ``point``."""
        return self.modulus_shift(point.temperature if self.modulus_shift.takes else 0.0)

    def finished(
        self, point: Point, strain: Tensor, stress: Tensor, results: dict[str, Numeric]
    ) -> Result:
        """The ``stress`` and the ``results`` of a ``point``, shifted, with the times that its
        deviatoric ``strain`` met."""
        factor = self.stiffening_at(point)
        results = self.amounts_scaled(point, results, factor)
        return stress * factor, results | self._times_met(point, strain)

    def _times_met(self, point: Point, strain: Tensor) -> dict[str, Numeric]:
        """For the envelope: how fast a deviatoric ``strain`` changes, and how long it has acted.

        Its integral over its greatest size is the duration of a hold, and stays near one period
        in an oscillation. Both are in the time of the master curve.
        """
        old, step = point.old, point.dt / self.shift_at(point)
        integral = old.strain_integral + (old.last_strain + strain) * (step / 2)
        reach = maximum(old.strain_reach, _size(strain))
        moved = reach > 1e-14
        return {
            "last_strain": strain,
            "strain_integral": integral,
            "strain_reach": reach,
            "reduced_rate": where(moved, _size(strain - old.last_strain) / step, 0.0),
            "slowest_time": where(moved, _size(integral) / reach, 0.0),
        }


def _size(strain: Tensor) -> Value:
    return 2 / 3 * von_mises(strain)


def _unsized(kind: type[Branches]) -> type[Branches]:
    """The class from which ``with_branches`` made this one; or else itself."""
    return kind.__bases__[0] if vars(kind).get("unsized_kind") else kind


def _unpickled(kind: type[Branches], count: int) -> Branches:
    return object.__new__(kind.with_branches(count))


class Spectral(Branches):
    """Branches whose times are even in their logarithm, and whose moduli follow one spectrum.

    Args:
        spectrum: H(τ): the shear modulus that relaxes within each factor of e in time.
        shortest_time: In seconds. The branches share the times from here on evenly.
        longest_time: Up to here.
    """

    kind = "part.spectral"
    spectrum = Slot(
        "MPa",
        {"relaxation time": "s"},
        "relaxation spectrum",
        NOT_NEGATIVE,
        textbook=("log_normal", "prony"),
        outline=outline_of_spectrum,
        rival="prony",
    )
    shortest_time = Slot("s", between=POSITIVE, start=lambda s: branch_times(s)[0], from_tests=True)
    longest_time = Slot("s", between=POSITIVE, start=lambda s: branch_times(s)[1], from_tests=True)

    def __post_init__(self) -> None:
        super().__post_init__()
        ends = self.shortest_time, self.longest_time
        if all(isinstance(end, float | int) for end in ends) and not ends[0] < ends[1]:
            raise InputError("The shortest_time must be below the longest_time.")

    def branches(self) -> list[tuple[Value, Value]]:
        width = log(self.longest_time / self.shortest_time) / self.branch_count
        times = [self.shortest_time * exp((i + 0.5) * width) for i in range(self.branch_count)]
        return [(self.spectrum(time) * width, time) for time in times]
