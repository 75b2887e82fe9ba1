"""A list that snpop cannot read by itself is corrected in the import review."""

import pytest
from playwright.sync_api import expect

from snpop_core import sources
from snpop_core.hazard.assumptions import design_id
from tests.study.storms.coast import ORIGINS, zones

pytestmark = pytest.mark.browser

UNFAMILIAR = """Name,Latitude,Longitude,Heads,Tier
Alder School,26.60,-81.60,400,Gold
Birch Gym,26.62,-81.58,250,Bronze
Cedar Hall,26.58,-81.56,600,Gold
Dogwood Annex,26.63,-81.55,150,Bronze
"""


def test_a_list_with_unfamiliar_headers_is_corrected_and_gives_the_right_deficit(board, address_of, tmp_path):
    study = sources.design_storms(zones().into(sources.new_study("Coast", ORIGINS)))
    (tmp_path / "list.csv").write_text(UNFAMILIAR)
    demand = study.demand.groupby("scenario")["evacuees"].sum()[design_id(4)]
    board.visit(address_of(study))
    page = board.page
    board.open("Your files")
    page.locator("input[type=file]").set_input_files(tmp_path / "list.csv")
    add = page.get_by_role("button", name="Add to the study")
    expect(add).to_be_disabled()

    board.choose("Use of Heads", "Capacity")
    board.choose("Use of Tier", "Wind rating")
    board.click(page.get_by_role("tab", name="Values"))
    board.choose("Meaning of Gold", "5")
    board.choose("Meaning of Bronze", "2")
    assert len(board.map_rows("preview")) == 4
    board.click(add)

    board.slide_to(4)
    expect(board.headline).to_contain_text(f"{round(demand) - 400 - 600:,}")
