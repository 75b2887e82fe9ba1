import threading

import pytest

from snpop_core.solve.python_lock import releasing_turn, turn


def test_the_turn_is_free_only_while_standing_aside_and_after_a_fault():
    lock = threading.Lock()
    with pytest.raises(ZeroDivisionError), turn(lock):
        with releasing_turn():
            assert not lock.locked()
        assert lock.locked()
        with releasing_turn():
            raise ZeroDivisionError
    assert not lock.locked()
