"""A study, a solution and their maps display in a notebook and at the Python prompt."""

import base64
import io
import threading

import lxml.html
import pytest
from PIL import Image

from snpop_core.export import plan_map, storm_map
from snpop_core.memo import digest
from snpop_core.solve import Plan, evaluate, solve
from snpop_core.study import Study, StudyError, with_standard
from tests.dashboard.sample import ODD, small_study


def displayed(value):
    return lxml.html.fromstring(value._repr_html_())


def rows(value):
    return [[cell.text_content() for cell in row] for row in displayed(value).iter("tr")]


@pytest.fixture(scope="module")
def solution():
    return solve(small_study(site=ODD, storm=ODD, name=ODD, illustrative=True))


@pytest.fixture(scope="module")
def infeasible():
    study = small_study(storm=ODD, budget=0)
    return solve(study.with_values("shelters", "E", capacity=70))


def test_a_study_shows_what_it_holds():
    study = with_standard(small_study(budget=500), "B").with_values("shelters", "F", status="exclude")
    assert repr(study) == "<Study 'Small': 1 origin, 1 shelter, 2 candidate sites, 2 scenarios>"
    facts = dict(rows(study))
    assert facts["Existing shelters"] == "1, with 100 spaces"
    assert facts["Candidate sites"] == "1, with up to 200 spaces (not counting 1 that you excluded)"
    assert facts["Largest shelter demand"] == "100 people (Big)"
    assert facts["Planning standard"].startswith("Shelter everyone")
    assert facts["Budget for building"] == "$500"
    assert "Depots" not in facts


def test_a_solution_shows_its_plan(solution):
    assert repr(solution).endswith("(optimal): 1 site chosen, $200 to build, $270 per storm>")
    assert ["Cost to build", "$200"] in rows(solution)
    assert ["Unsheltered in the worst storm", "0"] in rows(solution)
    assert [ODD, "C", "100", "$200"] in rows(solution)


def test_a_given_plan_claims_no_proof_and_names_its_worst_storm():
    given = evaluate(small_study(unsheltered=50).with_values("shelters", "E", capacity=70), Plan())
    text = displayed(given).text_content()
    assert "not optimized" in text and "Gap" not in text
    assert ["Unsheltered in the worst storm", "30 (Big)"] in rows(given)


def test_an_infeasible_solution_shows_who_is_unsheltered_and_the_fix(infeasible):
    assert repr(infeasible) == "<Solution of 'Small' (infeasible): no plan>"
    assert [ODD, "30 people"] in rows(infeasible)
    assert [infeasible.infeasibility.mends[0]] in rows(infeasible)


def test_a_solve_that_stopped_without_a_plan_says_so():
    cancel = threading.Event()
    cancel.set()
    stopped = solve(small_study(), cancel=cancel)
    assert repr(stopped).endswith("no plan>")
    assert "stopped before it found a plan" in displayed(stopped).text_content()


def test_users_text_stays_text(solution, infeasible):
    for value in (solution.study, solution, infeasible, storm_map(solution, "B")):
        assert ODD in displayed(value).text_content()
        assert "<b>y" not in value._repr_html_()
        assert "mathjax_ignore" in displayed(value).classes


def test_no_digest_reads_a_studys_repr(monkeypatch):
    before = digest(small_study())
    monkeypatch.setattr(Study, "__repr__", lambda study: pytest.fail("a digest read the repr"))
    assert digest(small_study()) == before
    assert solve(small_study()).status == "optimal"


def test_maps_display_as_small_pictures_that_need_no_network(solution):
    pictures = []
    for shown in (plan_map(solution), storm_map(solution, "B")):
        assert len(shown._repr_html_()) < 300_000
        assert "not for real decisions" in displayed(shown).text_content()
        [address] = displayed(shown).xpath("//@src | //@href")
        picture = Image.open(io.BytesIO(base64.b64decode(address.removeprefix("data:image/png;base64,"))))
        assert len(picture.getcolors()) > 50
        pictures.append(address)
    assert pictures[0] != pictures[1]


def test_a_map_is_saved_as_a_picture_or_a_page(solution, tmp_path):
    shown = storm_map(solution, "B")
    shown.save(tmp_path / "storm.PNG")
    assert Image.open(tmp_path / "storm.PNG").format == "PNG"
    shown.save(str(tmp_path / "storm.html"))
    assert ODD in lxml.html.parse(tmp_path / "storm.html").findtext(".//h1")
    with pytest.raises(StudyError, match=r"\.png or \.html"):
        shown.save(tmp_path / "storm.pdf")


def test_a_map_needs_a_plan_and_a_known_storm(solution, infeasible):
    with pytest.raises(StudyError, match="infeasible"):
        plan_map(infeasible)
    with pytest.raises(StudyError, match="Z"):
        storm_map(solution, "Z")
