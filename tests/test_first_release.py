"""What was written and stored with the first release."""

import json

import pytest
from first_release import RUNS, go_on, load_up, stepper_of
from samples import ROOT

STATES = ROOT / "tests/format_1_states"


@pytest.mark.parametrize("name", RUNS)
@pytest.mark.filterwarnings("ignore:Cells in the damaged zone")
def test_its_programs_and_its_saved_states_give_its_numbers(name):
    released = json.loads((STATES / "numbers.json").read_text())[name]
    restored = stepper_of(name, STATES / f"{name}.state")
    assert restored[0].at_points("stress").dat.data_ro.any()
    for solid, stepper in (restored, load_up(name)):
        assert go_on(name, solid, stepper) == pytest.approx(released, rel=2e-6)
