import pytest

from snpop_core.model.network import network_of
from snpop_core.study import load

EDITS = {
    "a capacity": (lambda study: study.with_values("shelters", "E1", capacity=7), []),
    "a running cost": (lambda study: study.with_values("shelters", "E1", cost_per_evacuee=7), ["E1"]),
    "a move": (lambda study: study.with_values("shelters", "C3", lat=31), ["C3"]),
    "an outage": (lambda study: study.with_row("outages", scenario="W1", site="E2", available=0), ["E2"]),
}


@pytest.fixture(scope="module")
def study(studies):
    return load(studies / "gulf-base")


@pytest.mark.parametrize("name", EDITS)
def test_an_edit_of_one_shelter_leaves_the_others_alike(study, name):
    edit, changed = EDITS[name]
    alike = network_of(edit(study)).unchanged_shelters(network_of(study))
    assert study.shelters["id"][~alike].tolist() == changed


def test_no_shelter_is_alike_after_an_edit_that_touches_all(study):
    for edited in (study.with_settings(evacuee_per_mile=9), study.without("shelters", "E1")):
        assert not network_of(edited).unchanged_shelters(network_of(study)).any()
