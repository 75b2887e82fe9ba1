import threading

import pytest

from snpop_core.solve.thread_turns import standing_aside, turn


def test_the_turn_is_free_only_while_standing_aside_and_after_a_fault():
    lock = threading.Lock()
    with pytest.raises(ZeroDivisionError), turn(lock):
        with standing_aside():
            assert not lock.locked()
        assert lock.locked()
        with standing_aside():
            raise ZeroDivisionError
    assert not lock.locked()
