"""Compile the Numba simplex solver in the background after an install, so that no large solve has to wait for it."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import snpop_core
from dashboard.faults import log_fault

_SIMPLEX_FOLDER = Path(snpop_core.__file__).parent / "solve" / "response" / "simplex"
_DELAY_SECONDS = 6  # The delay lets the first plan be solved before compiling starts.
_LOWEST_PRIORITY = 19  # the Unix "nice" value of the compiling process


def needs_compiling(folder: Path = _SIMPLEX_FOLDER) -> bool:
    """Return whether Numba's cache in this folder is missing or out of date, and the folder is writable."""
    if not os.access(folder, os.W_OK):
        return False
    for source in (folder / "kernel.py", folder / "space_prices.py"):
        cache_indexes = (folder / "__pycache__").glob(f"{source.stem}.*.nbi")
        if not any(index.stat().st_mtime >= source.stat().st_mtime for index in cache_indexes):
            return True
    return False


class BackgroundCompiler:
    """Compiles the solver in a separate process, because compiling in the server's would delay every page.

    Creating one schedules the compile, which starts after `_DELAY_SECONDS`. The compile is skipped if the cache is up
    to date or cannot be written, or if a solve has already loaded Numba.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None
        self._timer = threading.Timer(_DELAY_SECONDS, self._start)
        self._timer.daemon = True
        self._timer.start()

    def _start(self) -> None:
        """Run the compiling process if it is needed, wait for it on the timer's thread, and log any failure."""
        if "numba" in sys.modules or not needs_compiling():  # If Numba is loaded, a solve is already compiling.
            return
        quiet = subprocess.DEVNULL
        command = [sys.executable, "-P", "-m", "snpop_core.solve.response.simplex"]
        self._process = subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=subprocess.PIPE)
        if hasattr(os, "setpriority"):
            os.setpriority(os.PRIO_PROCESS, self._process.pid, _LOWEST_PRIORITY)
        _, error_output = self._process.communicate()
        if self._process.returncode > 0 and not self._timer.finished.is_set():  # `stop` did not cause the failure.
            log_fault(RuntimeError(f"The solver could not be compiled. {error_output.decode(errors='replace')}"))

    def stop(self) -> None:
        """Cancel the scheduled compile, or kill its process if it has started."""
        self._timer.cancel()
        if self._process:
            self._process.kill()
            self._process.wait()
