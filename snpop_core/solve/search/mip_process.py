"""A script that solves one MIP with HiGHS in a separate process, which can be killed at any moment.

HiGHS cannot be interrupted in every phase of a large MIP, so extensive.py runs it here. The model's arrays arrive
pickled on standard input. Messages go out pickled on standard output as (kind, bound, plan or None), where kind is
"bound", "plan" or "end". The process exits when its input is closed.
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
    """Exit as soon as standard input is closed, which happens if the parent process dies."""
    while os.read(0, 1):
        pass
    os._exit(1)


def highs_with_model(mip: dict[str, Any]) -> highspy.Highs:
    """Return a HiGHS instance that holds the model from `extensive.matrix_form`."""
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_abs_gap", 0.0)
    count = len(mip["cost"])
    integer_columns = np.arange(mip["integers"], dtype=np.int32)
    highs.addVars(count, mip["lower"], mip["upper"])
    highs.changeColsCost(count, np.arange(count, dtype=np.int32), mip["cost"])
    highs.changeObjectiveOffset(mip["offset"])
    highs.changeColsIntegrality(len(integer_columns), integer_columns, np.ones(len(integer_columns), np.uint8))
    rows = (mip["row_lower"], mip["row_upper"], len(mip["value"]), mip["start"], mip["column"], mip["value"])
    highs.addRows(len(mip["start"]), *rows)
    return highs


def main() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    mip, plan_size, gap = pickle.load(sys.stdin.buffer)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    pipe = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # send anything that HiGHS prints to stderr, so that it cannot corrupt the messages
    highs = highs_with_model(mip)
    highs.setOptionValue("mip_rel_gap", gap)
    last_sent = [0.0]

    def send(kind: str, bound: float, plan: Any = None) -> None:
        pickle.dump((kind, bound, plan), pipe)
        pipe.flush()

    def on_bound(event: Any) -> None:
        if time.monotonic() - last_sent[0] > 0.25:
            last_sent[0] = time.monotonic()
            send("bound", event.data_out.mip_dual_bound)

    def on_plan(event: Any) -> None:
        send("plan", event.data_out.mip_dual_bound, np.array(event.data_out.mip_solution[:plan_size]))

    highs.cbMipInterrupt.subscribe(on_bound)
    highs.cbMipImprovingSolution.subscribe(on_plan)
    highs.run()
    if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
        bound = highs.getInfo().mip_dual_bound if mip["integers"] else highs.getObjectiveValue()
        send("end", bound, np.array(highs.getSolution().col_value[:plan_size]))
    else:
        send("end", 0.0)


if __name__ == "__main__":
    main()
