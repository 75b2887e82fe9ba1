"""Starts the dashboard's server, with snpop's own settings wherever it is run from."""

import contextlib
import errno
import os
import socket
import sys
import threading
import time
import tomllib
import webbrowser
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

from streamlit import net_util
from streamlit.web import cli

from dashboard import startup
from dashboard.compiler import BackgroundCompiler
from snpop_core.files.problems import refusal
from snpop_core.paths import STREAMLIT_CONFIG

if TYPE_CHECKING:
    from snpop_core.study import Study

_USUAL_PORT = 8501


def _free_port(host: str, wanted: int | None) -> int:
    reason = ""
    for port in [wanted] if wanted else range(_USUAL_PORT, _USUAL_PORT + 100):
        with socket.socket() as probe:
            if os.name == "posix":  # as the server does, so that a restart need not wait
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((host, port))
                return port
            except OSError as error:
                reason = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
    raise refusal(f"Port {wanted or _USUAL_PORT} {reason}.", "Choose another with --port.")


def _wait_for_server(host: str, port: int) -> bool:
    for _ in range(600):
        with socket.socket() as probe:
            if probe.connect_ex((host, port)) == 0:
                return True
        time.sleep(0.05)
    return False


def _open_browser(host: str, port: int) -> None:
    if _wait_for_server(host, port):
        webbrowser.open(f"http://{host}:{port}")


def _flags(settings: dict[str, object], prefix: str = "") -> list[str]:
    flags = []
    for name, value in settings.items():
        if isinstance(value, list):
            flags += [f"--{prefix}{name}={item}" for item in value]
        elif isinstance(value, dict):
            flags += _flags(value, f"{prefix}{name}.")
        elif isinstance(value, bool):  # Streamlit reads some switches as text, and only in lower case.
            flags.append(f"--{prefix}{name}={str(value).lower()}")
        else:
            flags.append(f"--{prefix}{name}={value}")
    return flags


def _check_choices(host: str, users: str) -> None:
    if users == "single" and host not in ("127.0.0.1", "localhost"):
        raise refusal(f"On {host}, anyone could see and change your work.", "Choose --users login, proxy or demo.")
    secrets = [folder / ".streamlit" / "secrets.toml" for folder in (Path.cwd(), Path.home())]
    if users == "login" and not any(
        file.is_file() and "[auth]" in file.read_text(encoding="utf-8") for file in secrets
    ):
        raise refusal(
            "Signing in needs an [auth] section in .streamlit/secrets.toml.", "docs/reliability.md shows one."
        )
    if users == "login" and not all(map(find_spec, ("authlib", "httpx"))):
        raise refusal("Signing in needs the login extra.", "Install it: pip install '.[login]'.")


def keep_lookups_off() -> None:
    """For an origin that it does not know, Streamlit would ask an outside server for this machine's address."""
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]


def _send_files_whole() -> None:
    """Streamlit would compress the map's 10 MB at each request, which within one machine only costs half a second."""
    with contextlib.suppress(ImportError):  # it is not public
        import_module("streamlit.web.server.starlette.starlette_app").GZIP_MINIMUM_SIZE = sys.maxsize  # type: ignore[attr-defined]


def launch(
    study: Path | None,
    port: int | None,
    *,
    browser: bool,
    host: str,
    users: str,
    user_header: str,
    opened: "Study | None" = None,
) -> None:
    """Serve until stopped, in this process, so that none is left behind."""
    _check_choices(host, users)
    keep_lookups_off()
    port = _free_port(host, port)
    os.environ["SNPOP_STUDY"] = str(study.resolve()) if study else ""
    os.environ |= {"SNPOP_USERS": users, "SNPOP_USER_HEADER": user_header}
    settings = tomllib.loads(STREAMLIT_CONFIG.read_text(encoding="utf-8"))
    settings["server"] |= {"address": host, "port": port, "headless": True}
    settings["logger"] = {"hideWelcomeMessage": True, "level": "warning"}
    print(f"snpop is at http://{host}:{port}  (Ctrl-C stops it)", flush=True)
    if users == "single":
        # A web page elsewhere must not reach the server by a name of its own.
        settings["server"]["allowedHosts"] = ["127.0.0.1", "localhost"]
        _send_files_whole()
        startup.begin(lambda: _wait_for_server(host, port), opened)
    compiler = BackgroundCompiler()
    if browser:
        threading.Thread(target=_open_browser, args=(host, port), daemon=True).start()
    sys.argv = ["streamlit", "run", str(Path(__file__).with_name("app.py")), *_flags(settings)]
    try:
        cli.main(prog_name="streamlit")
    finally:
        compiler.stop()
        from dashboard.background import stop_all  # It is slow to import, so the server starts without it.

        stop_all()  # Python would wait for the solver's threads before it ran the exit handlers.
