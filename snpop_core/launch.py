"""Starts the dashboard's server, with snpop's own settings wherever it is run from."""

import errno
import importlib.util
import os
import socket
import sys
import threading
import time
import webbrowser
from pathlib import Path

from snpop_core.paths import STREAMLIT_CONFIG
from snpop_core.study.problems import refusal

_HOST, _USUAL_PORT = "127.0.0.1", 8501


def _free_port(wanted: int | None) -> int:
    reason = ""
    for port in [wanted] if wanted else range(_USUAL_PORT, _USUAL_PORT + 100):
        with socket.socket() as probe:
            if os.name == "posix":  # as the server does, so that a restart need not wait
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((_HOST, port))
                return port
            except OSError as error:
                reason = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
    raise refusal(f"Port {wanted or _USUAL_PORT} {reason}.", "Choose another with --port.")


def _open_browser(port: int) -> None:
    for _ in range(300):
        with socket.socket() as probe:
            if probe.connect_ex((_HOST, port)) == 0:
                webbrowser.open(f"http://{_HOST}:{port}")
                return
        time.sleep(0.1)


def _flags(settings: dict[str, object], prefix: str = "") -> list[str]:
    flags = []
    for name, value in settings.items():
        value = str(value).lower() if isinstance(value, bool) else value
        flags += _flags(value, f"{prefix}{name}.") if isinstance(value, dict) else [f"--{prefix}{name}={value}"]
    return flags


def launch(study: Path | None, port: int | None, *, browser: bool) -> None:
    """Serve until stopped, in this process, so that none is left behind."""
    import tomllib

    port = _free_port(port)
    os.environ["SNPOP_STUDY"] = str(study.resolve()) if study else ""
    settings = tomllib.loads(STREAMLIT_CONFIG.read_text(encoding="utf-8"))
    settings["server"] |= {"address": _HOST, "port": port, "headless": True}
    settings["logger"] = {"hideWelcomeMessage": True, "level": "warning"}
    spec = importlib.util.find_spec("dashboard.app")
    assert spec and spec.origin
    print(f"snpop is at http://{_HOST}:{port}  (Ctrl-C stops it)", flush=True)
    if browser:
        threading.Thread(target=_open_browser, args=(port,), daemon=True).start()
    sys.argv = ["streamlit", "run", spec.origin, *_flags(settings)]
    importlib.import_module("streamlit.web.cli").main(prog_name="streamlit")
