import pytest

from snpop_core.present.maps.landfalls import landfall_group, landfalls
from snpop_core.study import Study, StudyError, example
from snpop_core.study.editing.scaling import probability_of, scale_likelihood
from tests.study.storms.coast import coast


@pytest.fixture(scope="module", params=["the paper's landfalls", "past storms"])
def study(request):
    return coast() if request.param == "past storms" else example("gulf-coast")


@pytest.mark.parametrize("factor", [0, 0.5, 1.5, 2])
def test_a_factor_is_exact_and_the_other_storms_keep_their_proportions(study, factor):
    landfall = landfalls(study)[0]
    edited = Study.from_zip(scale_likelihood(study, landfall.storms, factor).to_zip())
    is_chosen = study.scenarios["id"].isin(landfall.storms).to_numpy()
    rest = (1 - factor * landfall.probability) / (1 - landfall.probability)
    assert edited.probabilities[is_chosen] == pytest.approx(factor * study.probabilities[is_chosen])
    assert edited.probabilities[~is_chosen] == pytest.approx(rest * study.probabilities[~is_chosen])


def test_a_changed_probability_outlasts_other_edits_and_is_drawn_by_area(study):
    landfall = landfalls(study)[0]
    edited = scale_likelihood(study, landfall.storms, 1.44)
    edited = edited.with_values("origins", study.origins["id"][0], population=54_321)
    assert probability_of(edited, landfall.storms) == pytest.approx(1.44 * landfall.probability)
    before, after = ({row["id"]: row["size"] for row in landfall_group(side).rows} for side in (study, edited))
    assert after[landfall.id] == pytest.approx(1.2 * before[landfall.id], abs=0.15)


def test_an_impossible_factor_is_refused():
    study = coast()
    storms = landfalls(study)[0].storms
    with pytest.raises(StudyError, match=r"largest possible factor is 2\."):
        scale_likelihood(study, storms, 2.1)
    with pytest.raises(StudyError, match="probability of 0"):
        scale_likelihood(study, ["CAT3"], 2)
    with pytest.raises(StudyError, match="combined probability of 100%"):
        scale_likelihood(study, study.scenarios["id"].tolist(), 0.5)
