"""The test by which a material with a memory is usually shown, within its envelope."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.errors import ConvergenceError
from feml_zoo.kernels.binding import Binding
from feml_zoo.materials.branches import Branches
from feml_zoo.materials.following import Follower
from feml_zoo.materials.homogeneous import PointTest
from feml_zoo.materials.loading import Loading
from feml_zoo.materials.material import Material
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator

_ROOM, _POINTS = 293.15, 60


@dataclass(frozen=True)
class Response:
    title: str
    """It names the test."""
    across: str
    up: str
    lines: dict[str, tuple[Array, Array]]
    logarithmic: tuple[bool, bool] = (False, False)


def master_temperature(material: Branches) -> float | None:
    """At which its shift factor is nearest to 1, if it has such a law."""
    if not isinstance(law := material.temperature_shift, Operator):
        return None
    kelvins = np.linspace(*law.envelope, 2001)
    return round(float(kelvins[np.abs(np.log(law.evaluate(kelvins)[0])).argmin()]), 1)


def _at(kelvin: float | None) -> str:
    return f" at {kelvin:.0f} K" if kelvin else ""


def _times(material: Material) -> tuple[float, float]:
    return (material.tested and material.tested.times) or (1e-2, 1e4)


def _master_curve(material: Branches) -> Response:
    kelvin, (fastest, slowest) = master_temperature(material), _times(material)
    hertz = np.geomspace(1 / slowest, 1 / max(fastest, 1e-30 * slowest), _POINTS) / (2 * np.pi)
    moduli = material.complex_modulus(hertz, kelvin or _ROOM, shear=True)
    return Response(
        f"Oscillating shear{_at(kelvin)}",
        "frequency (Hz)",
        f"shear modulus ({material.stress_unit})",
        {"storage": (hertz, moduli.real), "loss": (hertz, moduli.imag)},
        (True, True),
    )


def _cycles(material: Branches) -> Response:
    kelvin, lines = master_temperature(material), {}
    strain = np.append(np.linspace(0, 1, _POINTS // 2), np.linspace(1, 0, _POINTS // 2)[1:])
    for rate in (0.01, 0.05):
        times = np.cumsum(np.abs(np.diff(strain, prepend=0))) / rate
        result = material.homogeneous("uniaxial", strain, times=times, temperature=kelvin or _ROOM)
        pulled = result.nominal_stress >= -1e-12
        lines[f"{rate} /s"] = 1 + strain[pulled], result.nominal_stress[pulled]
    up = f"nominal stress ({material.stress_unit})"
    return Response(f"Uniaxial tension and unloading{_at(kelvin)}", "stretch", up, lines)


def _creep_curves(material: Material, law: Multivariate) -> Response:
    middles = [float(np.mean(ends)) for ends in law.envelopes]
    kelvin, stresses = next(iter(middles[2:]), None), np.linspace(*law.envelopes[0], 200)
    early = law.covers(stresses, 0.01 * law.envelopes[1][1], *middles[2:])
    lines, longest = {}, _times(material)[1] / 3
    for share in (0.15, 0.5, 0.85):
        stress = float(f"{np.quantile(stresses[early] if early.any() else stresses, share):.2g}")
        times = np.append(0, np.geomspace(1e-5, 1, _POINTS)) * longest
        loading = Loading(
            "uniaxial", "stress", 0 * times + stress, times, kelvin or _ROOM, (1, 0, 0), None
        )
        follower = Follower(test := PointTest(material, loading, Binding()), compiled=True)
        with suppress(ConvergenceError):  # it has ruptured
            follower.take(test.steps)
        hours, strain = follower.times / 3600, test.results(follower.rows)["strain"]
        shown = (hours > 1e-4 * longest / 3600) & (strain < law.envelopes[1][1])
        lines[f"{stress:g} {material.stress_unit}"] = hours[shown], 100 * strain[shown]
    title = f"Uniaxial creep under a constant force{_at(kelvin)}"
    return Response(title, "time (h)", "engineering strain (%)", lines, (True, True))


def response_in_time(material: Material) -> Response | None:
    material = material.quiet()
    if isinstance(material, Branches):
        return _master_curve(material) if material.measure == "small" else _cycles(material)
    if (
        isinstance(law := material.operators.get("creep_rate"), Multivariate)
        and material.has_memory
    ):
        return _creep_curves(material, law)
    return None
