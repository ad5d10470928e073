"""The band where nothing was fitted, and how well the band of specimens holds on unseen records."""

from dataclasses import replace

import numpy as np

from feml_zoo.arrays import Array
from feml_zoo.materials.learning import slot_giving
from feml_zoo.materials.material import Material
from feml_zoo.materials.scales import input_key
from feml_zoo.operators.model import Frozen
from feml_zoo.operators.multivariate import Multivariate
from feml_zoo.operators.operator import Operator
from feml_zoo.recipes.reporting.evidence import Compared

_OPENING, _WIDEST = 0.25, 0.8  # for each factor of e below the fitted strains: a convention
_YIELDED = 0.002


def opened_below(law: Frozen, least: float) -> Frozen:
    """A law of strain, with a band that opens below the ``least`` strain that was fitted."""
    if not (least and law.posterior and input_key(law.inputs[0].name) == "strain"):
        return law
    x = np.append(0, least * np.exp(np.linspace(-_WIDEST / _OPENING, 0, 9)))
    shares = np.append(_WIDEST, np.linspace(_WIDEST, 0, 9))
    x /= law.network.scaling_end if isinstance(law, Operator) else 1
    beyond = law.posterior.beyond or {"inputs": [], "shares": []}
    table = {
        "inputs": [*x.tolist(), *beyond["inputs"]],
        "shares": [*shares.tolist(), *beyond["shares"]],
    }
    posterior = replace(law.posterior, beyond=table)
    if isinstance(law, Multivariate):
        return replace(law, parts=(replace(law.parts[0], posterior=posterior), *law.parts[1:]))
    return replace(law, posterior=posterior)  # type: ignore[call-arg]


def _inside(law: Frozen, one: Compared, stiffness: float) -> Array:
    (x, y), (extent, area) = one.measured, one.group.as_stress() or (1, 1)
    strain = np.abs(np.log1p(one.group.sign * x / extent)) - np.abs(y) / area / stiffness
    kept = (strain > _YIELDED) & np.isfinite(one.misses)
    if one.group.sign > 0:  # in the neck, the force shows the law at other strains
        kept &= np.arange(len(x)) <= np.nanargmax(y)
    own = {
        "strain": strain[kept],
        "temperature": one.specimen.temperature,
        "rate": one.specimen.rate,
    }
    inputs = [own.get(input_key(quantity.name)) for quantity in law.inputs]
    if any(value is None for value in inputs) or not kept.any():
        return np.empty(0)
    low, high = np.array(law.band(*inputs, of="specimen")) / law(*inputs)
    shares = y[kept] / (y + one.misses)[kept]
    return (low <= shares) & (shares <= high)


def coverage(material: Material, curves: list[Compared], stiffness: float) -> list[float]:
    """Of each plain record, the share of its rows from yield to necking within the band of
    specimens. It is empty if the ``material``, frozen, has no such band."""
    law = material.laws.get(slot_giving(material.declared_slots, "yield stress") or "")
    if not (isinstance(law, Operator | Multivariate) and law.posterior and law.posterior.specimens):
        return []
    plain = [c for c in curves if c.group.mode == "uniaxial" and c.group.as_stress()]
    each = [_inside(law.quiet(), one, stiffness) for one in plain if not one.specimen.curve.turns]
    return [float(inside.mean()) for inside in each if len(inside)]
