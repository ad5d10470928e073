"""A recipe for a heating test: temperatures at sensors, to a conductivity."""

from dataclasses import replace
from functools import partial

import numpy as np

from feml_zoo import units
from feml_zoo.errors import InputError
from feml_zoo.experiments.heat import STEFAN_BOLTZMANN, HeatTest, Surface
from feml_zoo.experiments.observations import PointValues
from feml_zoo.files import Json
from feml_zoo.materials.conduction import CONDUCTIVITY, EXCHANGES
from feml_zoo.materials.learning import Wish
from feml_zoo.materials.scales import TEMPERATURE, Scales
from feml_zoo.materials.slots import Law, at_rest
from feml_zoo.operators.model import Frozen
from feml_zoo.operators.record import Quantity
from feml_zoo.operators.tables import table
from feml_zoo.recipes.planning.plan import Override, Plan, trainable
from feml_zoo.recipes.planning.rig import Body
from feml_zoo.recipes.reading.heating import Heating, History
from feml_zoo.recipes.reading.keys import Keys
from feml_zoo.recipes.reading.material import read_slot
from feml_zoo.recipes.reading.whole import Reading
from feml_zoo.recipes.reporting.evidence import Report
from feml_zoo.recipes.reporting.fits import thermal_report
from feml_zoo.solids.tags import Boundary, Region
from feml_zoo.training.curves import TrainableCurve

_LEARNED = "conductivity"


def _surface(keys: Keys, flux: History | float, learned: dict[str, Law]) -> Surface:
    laws: dict[str, Json] = {
        k: read_slot(keys, k, slot) for k, slot in EXCHANGES.items() if k in keys
    }
    for key, wish in laws.items():
        if isinstance(wish, Wish):
            slot = replace(EXCHANGES[key], gives=f"{key} at {keys.get('name')}")
            laws[key] = learned[slot.gives] = trainable(keys, key, slot, wish, Scales(), "", 0)
    factor = units.factor("W/(m^2 K^4)", keys.unit("W/(m^2 K^4)"))
    ambient, walls = (keys.quantity(key, "K", None) for key in ("ambient", "walls"))
    return Surface(
        flux, **laws, ambient=ambient, walls=walls, stefan_boltzmann=STEFAN_BOLTZMANN * factor
    )


def _constant_law(law: Law, span: tuple[float, float], unit: str) -> Frozen:
    if isinstance(law, Frozen):
        return law
    output = Quantity("thermal conductivity", unit, "k", (0.0, None))
    return table(span, [at_rest(law)] * 2, input=TEMPERATURE, output=output)


def plan_of_heating(reading: Reading, heated: Heating, override: Override | None) -> Plan:
    body, keys, learned = Body(reading.shape), heated.keys, dict[str, Law]()
    initial, unit = keys.quantity("initial", "K"), keys.unit("W/(m K)")
    if any(len(at) != body.mesh.geometric_dimension for at in heated.sensors.values()):
        raise InputError(f"[heating] sensors: a point is {body.mesh.geometric_dimension} lengths.")
    with keys.at("sources"):
        sources: dict[Boundary, History] = {
            body.tag(name): history for name, history in heated.sources.items()
        }
    known = [initial, *(source(t) for source in sources.values() for t in heated.steps)]
    known += [] if sources else [np.nanmax(heated.readings)]
    span = float(min(known)), float(max(known))
    scales = Scales(temperatures=span)
    regions: dict[Region, tuple[Law, Law]] = {}
    for region in heated.regions:
        name, law = region.get("name", default=None), read_slot(region, _LEARNED, CONDUCTIVITY)
        if isinstance(law, Wish):
            spans = (
                {"temperature": region.span("span", region.get("span"), "K")}
                if "span" in region
                else {}
            )
            wish = replace(law, guess=region.quantity("guess", "W/(m K)"), spans=spans)
            law = trainable(region, _LEARNED, CONDUCTIVITY, wish, scales, "", reading.seed)
            if isinstance(law, TrainableCurve):
                law.span_cure = f"Give a wider one in {region.where}, as span = [low, high]."
            law = learned[_LEARNED] = override(scales).get(_LEARNED, law) if override else law
        density = region.quantity("density", "kg/m^3")
        capacity = density * region.quantity("specific_heat", "J/(kg K)")
        with region.at("name"):
            regions[None if name is None else body.tag(name, boundary=False)] = capacity, law
    surfaces: dict[Boundary, Surface] = {}
    for own, flux in heated.surfaces:
        with own.at("name"):
            if (tag := body.tag(own.get("name"))) in sources | surfaces:
                raise InputError("That boundary has a temperature or a [[surface]] already.")
        surfaces[tag] = _surface(own, flux, learned)
    left_out = np.isin(list(heated.sensors), keys.get("validation", list, []))
    places, noise = (
        np.array(list(heated.sensors.values())),
        keys.quantity("noise", "K", None, difference=True),
    )
    test = HeatTest(
        body.mesh,
        heated.steps,
        PointValues(places, np.where(left_out, np.nan, heated.readings), noise),
        regions=regions,
        sources=sources,
        surfaces=surfaces,
        initial=initial,
        degree=reading.shape.degree or 1,
        axisymmetric=reading.shape.kinematics == "axisymmetric",
    )
    marks = dict.fromkeys(sources, "given temperature") | {t: "heat exchanged" for t in surfaces}
    drawing = body.drawing(list(marks.items()), {"sensors": places})

    def report() -> Report:
        run = test.run()
        run.check_frozen()
        return thermal_report(heated, run.readings[0][:, 1:], left_out, drawing)

    conductivity = learned.get(_LEARNED, next(iter(regions.values()))[1])
    return Plan([test], learned, report, finish=partial(_constant_law, conductivity, span, unit))
