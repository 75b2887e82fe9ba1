"""Editing and saving."""

import pickle

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from snpop_core.solve import solve
from snpop_core.study import Study, StudyError, example, examples, load


@pytest.fixture(scope="module")
def study(studies):
    return load(studies / "gulf-rules")


def test_a_returned_table_is_a_copy(study):
    shelters = study.shelters
    shelters.loc[0, "capacity"] = 1
    assert study.shelters.loc[0, "capacity"] == 1377
    assert pickle.loads(pickle.dumps(study)) == study


def test_renaming_carries_through(study):
    renamed = study.with_values("shelters", "T1", id="Hall").with_values("scenarios", "W2", id="007")
    assert renamed.shelters.set_index("id").at["C19", "upgrades"] == "Hall"
    assert (renamed.outages["site"] == "Hall").sum() == (study.outages["site"] == "T1").sum() > 0
    assert (renamed.demand["scenario"] == "007").sum() == 3
    assert renamed.with_values("shelters", "Hall", id="T1").with_values("scenarios", "007", id="W2") == study


def test_deleting_carries_through(study):
    smaller = study.without("shelters", "T1", "E1").without("resources", "R2")
    assert smaller.shelters.set_index("id").at["C19", "upgrades"] == ""
    assert not smaller.outages["site"].isin(["T1", "E1"]).any()
    assert len(smaller.stock) == (len(study.stock) // 3 - 1) * 2


def test_typed_values_and_pairs(study):
    edited = study.with_values("demand", ("W1", "O2"), evacuees="1,200", travel_factor="1,250")
    assert edited.demand.iloc[0].tolist() == ["W1", "O2", 1200, 1.25]


def test_rescaling_keeps_the_others_in_proportion(study):
    chance = study.with_probability("W1", ".5", rescale=True).scenarios["probability"]
    assert (chance[0], chance.sum()) == (0.5, pytest.approx(1))
    assert chance[1] / chance[2] == pytest.approx(0.01551 / 0.00699)


@pytest.mark.parametrize(
    "edit",
    [
        lambda study: study.with_values("shelters", "E1", id="E2"),
        lambda study: study.with_values("shelters", "nowhere", capacity=1),
        lambda study: study.with_values("shelters", "E1", capasity=1),
        lambda study: study.with_row("depots", id="D9"),
        lambda study: study.with_settings(budgit=1),
        lambda study: study.with_probability("W1", 2, rescale=True),
        lambda study: study.without("scenarios", *study.scenarios["id"]),
    ],
)
def test_bad_edits_are_refused(study, edit):
    with pytest.raises(StudyError):
        edit(study)


def test_saving_over_a_folder(study, tmp_path):
    study.save(tmp_path)
    (tmp_path / "mine.txt").write_text("keep")
    (edited := study.with_table("outages", [])).save(tmp_path)
    assert load(tmp_path) == edited
    assert (tmp_path / "mine.txt").read_text() == "keep"


TEXT = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=12)
AWKWARD = st.sampled_from(["=1+1", "'=1+1", '="007"', "-3", "@x", "a\r\nb", '"', "sep=;", "1,200", "NA"])


@settings(derandomize=True, deadline=None, max_examples=25)
@given(TEXT | AWKWARD, TEXT | AWKWARD, st.floats(0, 1e15))
@pytest.mark.slow
def test_a_saved_study_reads_back_unchanged(study, name, own, number):
    depots = study.depots.assign(**{"My notes": own})
    edited = study.with_table("depots", depots).with_values("shelters", "E1", name=name, capacity=number)
    edited = edited.with_settings(notes=name, budget=number)
    assert Study.from_zip(edited.to_zip()) == edited


@pytest.mark.slow
def test_the_bundled_studies(studies):
    assert all(example(name).illustrative and not example(name).warnings for name in examples())
    assert solve(example("gulf-coast")).objective == pytest.approx(11_107_893.80, rel=1e-4)
    assert example("gulf-coast").scenarios[["lat", "lon"]].notna().all(axis=None)
    assert len(solve(example("gulf-coast-planning")).new_stock()) > 0
