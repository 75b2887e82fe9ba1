import copy
from dataclasses import dataclass

import pandas as pd

from snpop_core.memo import cached_on_owner

CALLS = []


@dataclass(frozen=True, eq=False)
class Owner:
    number: int


@cached_on_owner(2)
def multiples(owner, factor):
    CALLS.append(factor)
    return pd.DataFrame({"value": [owner.number * factor]})


def test_each_owner_keeps_its_own_latest_results():
    CALLS.clear()
    two, three = Owner(2), Owner(3)
    assert [multiples(two, factor)["value"][0] for factor in (5, 6, 5, 7, 5, 6)] == [10, 12, 10, 14, 10, 12]
    assert CALLS == [5, 6, 7, 6]
    assert multiples(three, 5)["value"][0] == 15


def test_changing_a_table_does_not_change_the_kept_one():
    owner = Owner(2)
    table = multiples(owner, 5)
    table.loc[0, "value"] = 0
    assert multiples(owner, 5)["value"][0] == 10


def test_an_owner_with_results_can_be_copied():
    owner = Owner(2)
    multiples(owner, 5)
    assert multiples(copy.deepcopy(owner), 5)["value"][0] == 10
