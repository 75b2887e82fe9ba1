"""Start the dashboard's server with snpop's own Streamlit settings, whatever the current directory is."""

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

_DEFAULT_PORT = 8501


def _free_port(host: str, wanted: int | None) -> int:
    """Return the `wanted` port if it is free. If no port was requested, return the first free one from 8501."""
    reason = ""
    for port in [wanted] if wanted else range(_DEFAULT_PORT, _DEFAULT_PORT + 100):
        with socket.socket() as probe:
            if os.name == "posix":  # The server sets this option too, so that a restart can reuse the port at once.
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                probe.bind((host, port))
                return port
            except OSError as error:
                reason = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
    raise refusal(f"Port {wanted or _DEFAULT_PORT} {reason}.", "Choose another port with --port.")


def _wait_for_server(host: str, port: int) -> bool:
    """Wait up to 30 seconds for the server to accept connections, and return whether it does."""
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
    """Convert nested Streamlit settings to command line flags, such as --server.port=8501."""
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


def _check_host_and_users(host: str, users: str) -> None:
    """Raise StudyError if the --host and --users options are unsafe together, or if sign-in is not set up."""
    if users == "single" and host not in ("127.0.0.1", "localhost"):
        raise refusal(f"On {host}, anyone could see and change your work.", "Choose --users login, proxy or demo.")
    secrets = [folder / ".streamlit" / "secrets.toml" for folder in (Path.cwd(), Path.home())]
    if users == "login" and not any(
        file.is_file() and "[auth]" in file.read_text(encoding="utf-8") for file in secrets
    ):
        raise refusal(
            "Signing in needs an [auth] section in .streamlit/secrets.toml.", "See docs/reliability.md for an example."
        )
    if users == "login" and not all(map(find_spec, ("authlib", "httpx"))):
        raise refusal("Signing in needs snpop's optional login packages.", "Install them with: pip install '.[login]'.")


def disable_ip_lookups() -> None:
    """Stop Streamlit from asking an outside server for this computer's IP address.

    Streamlit would do that when it receives a request from a web origin that it does not recognize.
    """
    net_util.get_external_ip = net_util.get_internal_ip = lambda: None  # type: ignore[assignment]


def _disable_compression() -> None:
    """Turn off Streamlit's gzip compression.

    Compressing the map's 10 MB of files takes half a second per request, and gains nothing on a single computer.
    """
    with contextlib.suppress(ImportError):  # This module is not part of Streamlit's public API, so it may move.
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
    """Run the server until it is stopped. It runs in this process, so that no child process is left behind.

    `opened` is the study at the path `study`, if the caller has already read it.
    """
    _check_host_and_users(host, users)
    disable_ip_lookups()
    port = _free_port(host, port)
    os.environ["SNPOP_STUDY"] = str(study.resolve()) if study else ""
    os.environ |= {"SNPOP_USERS": users, "SNPOP_USER_HEADER": user_header}
    settings = tomllib.loads(STREAMLIT_CONFIG.read_text(encoding="utf-8"))
    settings["server"] |= {"address": host, "port": port, "headless": True}
    settings["logger"] = {"hideWelcomeMessage": True, "level": "warning"}
    print(f"snpop is at http://{host}:{port}  (Ctrl-C stops it)", flush=True)
    if users == "single":
        # Accept only local host names, so that another website cannot reach the server through DNS rebinding.
        settings["server"]["allowedHosts"] = ["127.0.0.1", "localhost"]
        _disable_compression()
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
