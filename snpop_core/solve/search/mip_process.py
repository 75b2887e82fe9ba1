"""A script that solves one MIP with HiGHS, in a process that can be ended at any moment.

HiGHS cannot be interrupted in every phase of a large MIP. The arrays come pickled on standard input, and
messages (kind, bound, plan or None) go out pickled. It ends by itself when its input closes.
"""

import os
import pickle
import signal
import sys
import threading
import time
from typing import Any

import highspy
import numpy as np


def _end_with_parent() -> None:
    while os.read(0, 1):
        pass
    os._exit(1)


def loaded(mip: dict[str, Any]) -> highspy.Highs:
    """A HiGHS instance holding the arrays that `matrix_form` gives."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_abs_gap", 0.0)
    count = len(mip["cost"])
    whole = np.arange(mip["whole"], dtype=np.int32)
    highs.addVars(count, mip["lower"], mip["upper"])
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), mip["cost"])
    highs.changeObjectiveOffset(mip["offset"])
    highs.changeColsIntegrality(len(whole), whole, np.ones(len(whole), np.uint8))
    rows = (mip["row_lower"], mip["row_upper"], len(mip["value"]), mip["start"], mip["column"], mip["value"])
    highs.addRows(len(mip["start"]), *rows)
    return highs


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    mip, plan_size, gap = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever HiGHS prints must not reach the pipe
    highs = loaded(mip)
    highs.setOptionValue("mip_rel_gap", gap)
    told = [0.0]

    def send(kind: str, bound: float, plan: Any = None) -> None:
        pickle.dump((kind, bound, plan), pipe)
        pipe.flush()

    def on_bound(event: Any) -> None:
        if time.monotonic() - told[0] > 0.25:
            told[0] = time.monotonic()
            send("bound", event.data_out.mip_dual_bound)

    def on_plan(event: Any) -> None:
        send("plan", event.data_out.mip_dual_bound, np.array(event.data_out.mip_solution[:plan_size]))

    highs.cbMipInterrupt.subscribe(on_bound)
    highs.cbMipImprovingSolution.subscribe(on_plan)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        bound = highs.getInfo().mip_dual_bound if mip["whole"] else highs.getObjectiveValue()
        send("end", bound, np.array(highs.getSolution().col_value[:plan_size]))
    else:
        send("end", 0.0)


if __name__ == "__main__":
    main()
