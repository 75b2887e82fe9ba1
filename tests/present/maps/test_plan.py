import pytest

from snpop_core.present.maps.plan import plan_map
from snpop_core.study.storms.standards import with_standard
from tests.study.storms.coast import coast


def rings(study):
    groups = [group for group in plan_map(study, None).drawn_groups if group.id.startswith("unsafe")]
    return {group.label: sorted(row["id"] for row in group.rows) for group in groups}


@pytest.mark.slow
def test_a_site_that_is_dry_in_the_standard_is_not_ringed_as_one_that_floods_in_it():
    study = coast()
    assert rings(study) == {"In a surge area or evacuation zone": ["low", "mid"]}
    assert rings(with_standard(study, "CAT3")) == {"Floods in a Category 3": ["low", "mid"]}
    assert rings(with_standard(study, "CAT2")) == {
        "Floods in a Category 2": ["low"],
        "Floods only in a stronger storm": ["mid"],
    }
