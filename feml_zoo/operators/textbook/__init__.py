"""The laws that an engineer would fit, by the names that recipes and checkpoints use."""

from feml_zoo.operators.textbook.creep import OF_CREEP
from feml_zoo.operators.textbook.curves import OF_A_CONDITION, OF_A_FIELD, OF_STRAIN
from feml_zoo.operators.textbook.energies import OF_MEAN_STRETCH, OF_STRETCH
from feml_zoo.operators.textbook.flow import OF_FLOW
from feml_zoo.operators.textbook.relaxation import OF_RELAXATION_TIME, OF_SHIFT

OF_ONE_INPUT = OF_STRAIN | OF_A_CONDITION | OF_MEAN_STRETCH | OF_STRETCH
OF_ONE_INPUT |= OF_RELAXATION_TIME | OF_SHIFT | OF_A_FIELD
OF_SEVERAL_INPUTS = OF_FLOW | OF_CREEP
TEXTBOOK = OF_ONE_INPUT | OF_SEVERAL_INPUTS
