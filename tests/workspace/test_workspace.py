import os
import random
import subprocess
import sys

import pandas as pd
import pytest

from snpop_core.solve import WarmStart, solve
from snpop_core.sources.sites import placing
from snpop_core.study import Study, StudyError, load
from snpop_core.study.editing import scaling
from snpop_core.workspace import Conflict, Workspace, WorkspaceError
from tests.dashboard.sample import small_study
from tests.solve.reference import random_study


def random_edit(study, draw):
    def pick(table):
        return draw.choice(study.table(table)["id"].tolist() or ["none"])

    spot = draw.uniform(29, 31), draw.uniform(-91, -88)
    return draw.choice(
        [
            lambda: study.with_values("shelters", pick("shelters"), fixed_cost=draw.uniform(0, 5000)),
            lambda: study.with_values("shelters", pick("shelters"), capacity=draw.randint(60, 400)),
            lambda: study.with_values("shelters", pick("shelters"), cost_per_evacuee=draw.uniform(0, 50)),
            lambda: study.with_values("shelters", pick("shelters"), status=draw.choice(["auto", "build", "exclude"])),
            lambda: study.with_values("origins", pick("origins"), id=f"N{draw.random()}"),
            lambda: study.with_values("resources", pick("resources"), shortage_cost=draw.uniform(0, 90)),
            lambda: study.with_probability(pick("scenarios"), draw.choice([0, 0.3]), rescale=True),
            lambda: study.with_settings(budget=draw.choice([None, 4000]), risk_weight=draw.random()),
            lambda: study.with_settings(unsheltered=draw.choice([None, 20, 900]), max_miles=draw.choice([None, 120])),
            lambda: study.without(table := draw.choice(["shelters", "origins", "scenarios", "depots"]), pick(table)),
            lambda: draw.choice([placing.add_candidate, placing.add_depot, placing.add_origin])(study, *spot).study,
            lambda: placing.move_site(study, "shelters", pick("shelters"), *spot).study,
            lambda: scaling.scale_evacuees(study, draw.uniform(0.5, 1.5)),
            lambda: scaling.scale_building_costs(study, draw.uniform(0.2, 2)),
            lambda: scaling.scale_likelihood(study, [pick("scenarios")], 3),
        ]
    )()


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_any_edits_give_a_fresh_solves_result_and_undo_to_the_original(seed):
    draw, original, warm = random.Random(seed), random_study(seed), WarmStart()
    draft = Workspace().new_draft("random", original)
    for _ in range(10):
        try:
            draft.commit(random_edit(draft.study, draw), "an edit")
        except StudyError:
            continue
        after_edit = solve(draft.study, gap=1e-7, warm=warm)
        fresh = solve(Workspace().draft(draft.id).study, gap=1e-7)
        assert after_edit.status == fresh.status
        assert (after_edit.objective or 0) == pytest.approx(fresh.objective or 0, rel=1e-6)
    reopened = Workspace().draft(draft.id)
    assert reopened.position >= 4
    while reopened.position:
        reopened.go_to(reopened.position - 1)
    assert reopened.study == original
    reopened.go_to(len(reopened.steps))
    assert reopened.study == draft.study


def test_a_stale_draft_overwrites_nothing():
    first = Workspace().new_draft("one", small_study())
    first.save()
    second = Workspace().draft(first.id)
    first.commit(small_study(budget=1), "one")
    with pytest.raises(Conflict):
        second.commit(small_study(budget=2), "two")
    assert Workspace().draft(first.id).study == small_study(budget=1)


@pytest.mark.slow
def test_versions_keep_their_results(studies):
    store, best = Workspace(), solve(load(studies / "gulf-rules"))
    id = store.save_version("A", best.study, best).id
    assert store.save_version("A", small_study(), best).name == "A (2)"
    copy = store.copy_version(store.rename_version(id, "B").id)
    store.delete_version(id)
    assert {version.name: version.summary is None for version in store.versions()} == {"A (2)": True, "B copy": False}
    kept = Workspace().version(copy.id).solution
    assert kept.summary() == best.summary()
    pd.testing.assert_frame_equal(kept.supply_balance(), best.supply_balance())
    assert Study.from_zip(copy.data) == best.study


def test_an_infeasible_version_keeps_its_explanation():
    stuck = solve(small_study(max_miles=0.5))
    assert Workspace().save_version("A", stuck.study, stuck).solution.infeasibility == stuck.infeasibility


def test_ids_cannot_name_other_files():
    with pytest.raises(WorkspaceError, match="no saved work"):
        Workspace().version("../../secret")


KILLED = """
import os, sys
from snpop_core.workspace import Workspace
store, left = Workspace(), int(sys.argv[1])
draft, version = store.drafts()[0], store.versions()[0]
edited = draft.study.with_settings(budget=2)
def dying(call):
    def wrapper(*arguments, **options):
        global left
        if (left := left - 1) < 0:
            if call is fsync:
                os.ftruncate(arguments[0], 20)
            os._exit(9)
        return call(*arguments, **options)
    return wrapper
fsync = os.fsync
os.fsync, os.replace = dying(os.fsync), dying(os.replace)
draft.commit(edited, "two")
store.rename_version(version.id, "New")
"""


@pytest.mark.parametrize("moment", range(6))
@pytest.mark.slow
def test_a_kill_at_any_moment_of_a_save_leaves_the_old_or_the_new(moment):
    store = Workspace()
    store.new_draft("one", small_study()).commit(small_study(budget=1), "one")
    store.save_version("Old", small_study())
    assert subprocess.run([sys.executable, "-c", KILLED, str(moment)], env=os.environ).returncode == 9
    (draft,), (version,) = store.drafts(), store.versions()
    assert draft.study == small_study(budget=2 if moment >= 4 else 1)
    assert (version.name, version.study, store.damaged()) == ("Old", small_study(), [])
    draft.commit(small_study(budget=3), "the lock was freed")
