"""A study's public sources are saved as data. Its notes only repeat them."""

from pathlib import Path

import pytest

from snpop_core.study import StudyError, load
from snpop_core.study.fetched import fetched, other_notes

CREDIT = "The state's list: 12 shelters."


@pytest.fixture(scope="module")
def study():
    return load(Path(__file__).parents[1] / "released" / "format-2" / "inland.zip")


@pytest.mark.parametrize("name", ["folder", "study.zip", "study.xlsx"])
def test_a_source_outlasts_an_edit_to_the_notes_and_a_save(study, tmp_path, name):
    edited = study.with_settings(fetched=(("shelters", CREDIT),)).with_settings(notes="Fetched roads: by Bob.")
    edited.with_table("shelters", edited.shelters).save(tmp_path / name)
    assert fetched(load(tmp_path / name)) == {"shelters": CREDIT}


def test_an_earlier_releases_sources_are_read_from_its_notes_on_opening(study, tmp_path):
    earlier = study.with_settings(notes=f"Mine.\nFetched shelters: {CREDIT}")
    earlier.save(tmp_path)
    opened = load(tmp_path)
    assert (fetched(earlier), fetched(opened), other_notes(opened)) == ({}, {"shelters": CREDIT}, "Mine.")
    assert opened == earlier


def test_the_sources_are_no_setting_that_a_user_can_type(study):
    with pytest.raises(StudyError, match="no such setting"):
        study.with_settings(fetched="shelters")
