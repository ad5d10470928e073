"""The slots of a body that conducts heat, and of its surfaces."""

from dataclasses import replace

from feml_zoo.materials.scales import Outline, Scales
from feml_zoo.materials.slots import NOT_NEGATIVE, POSITIVE, Slot

_OF_TEMPERATURE = {"temperature": "K"}


def _following_the_test(outline: Outline, scales: Scales) -> Outline:
    return replace(outline, output=replace(outline.output, symbol="k"), adapt=True)


CAPACITY = Slot("J/(m^3 K)", _OF_TEMPERATURE, "heat capacity", POSITIVE)
CONDUCTIVITY = Slot(
    "W/(m K)", _OF_TEMPERATURE, "thermal conductivity", POSITIVE, outline=_following_the_test
)
EXCHANGES = {
    "convection": Slot("W/(m^2 K)", between=NOT_NEGATIVE, start=10.0, doubt=1.5),
    "emissivity": Slot("1", between=(0, 1 + 1e-12), start=0.7, doubt=1.5),
}
