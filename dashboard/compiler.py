"""After an install, the large storms' simplex is compiled while the user does something else."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import snpop_core
from dashboard.faults import log_fault

_SIMPLEX = Path(snpop_core.__file__).parent / "solve" / "response" / "simplex"
_DELAY_SECONDS = 6  # the first plan comes first
_LOWEST_PRIORITY = 19


def is_due(folder: Path = _SIMPLEX) -> bool:
    """Whether Numba has kept nothing there since the source last changed, and could."""
    if not os.access(folder, os.W_OK):
        return False
    for source in (folder / "kernel.py", folder / "places.py"):
        kept = (folder / "__pycache__").glob(f"{source.stem}.*.nbi")
        if not any(index.stat().st_mtime >= source.stat().st_mtime for index in kept):
            return True
    return False


class BackgroundCompiler:
    """A process of its own, since compiling in this one would hold up every page."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._timer = threading.Timer(_DELAY_SECONDS, self._start)
        self._timer.daemon = True
        self._timer.start()

    def _start(self) -> None:
        if "numba" in sys.modules or not is_due():  # with Numba loaded, a solve is compiling already
            return
        quiet = subprocess.DEVNULL
        command = [sys.executable, "-P", "-m", "snpop_core.solve.response.simplex"]
        self._process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=subprocess.PIPE)
        if hasattr(os, "setpriority"):
            os.setpriority(os.PRIO_PROCESS, self._process.pid, _LOWEST_PRIORITY)
        _, complaint = self._process.communicate()
        if self._process.returncode > 0 and not self._timer.finished.is_set():  # It was not stopped on purpose.
            log_fault(RuntimeError(f"The solver could not be compiled. {complaint.decode(errors='replace')}"))

    def stop(self) -> None:
        self._timer.cancel()
        if self._process:
            self._process.kill()
            self._process.wait()
