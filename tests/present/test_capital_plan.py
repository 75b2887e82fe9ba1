from snpop_core.present.capital_plan import suggested_amount


def test_the_suggested_amount_pays_for_the_dearest_project_in_one_year():
    assert suggested_amount([9_640_000] * 4 + [6_000_000]) == 9_700_000
    assert suggested_amount([1_000_000] * 20) == 4_200_000
    assert suggested_amount([0]) == 1
