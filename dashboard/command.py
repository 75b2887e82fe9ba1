"""The `snpop app` command. Streamlit is slow to import, so it is imported only when the command runs."""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from dashboard.startup import keep_text_in_python
from snpop_core.commands import notices
from snpop_core.commands.common import open_study


class Users(StrEnum):
    """The ways in which a server tells its users apart. See `dashboard.users`."""

    single = "single"
    login = "login"
    proxy = "proxy"
    demo = "demo"


def app(
    study: Annotated[
        Path | None, typer.Argument(metavar="[STUDY]", help="The folder, zip file or workbook of the study to open.")
    ] = None,
    port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="The port to serve on. The default is 8501, or the next free port."),
    ] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    host: Annotated[
        str, typer.Option(help="The address to serve on. An address other than this computer's own requires --users.")
    ] = "127.0.0.1",
    users: Annotated[
        Users,
        typer.Option(
            help="Who uses the dashboard: only you (single), a team that signs in (login or proxy), or anonymous "
            "visitors whose edits are not saved (demo)."
        ),
    ] = Users.single,
    user_header: Annotated[
        str, typer.Option(help="With --users proxy, the HTTP header in which the proxy sends the user's name.")
    ] = "X-Forwarded-User",
    allow_host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="HOST",
            help="On a shared server, an extra host that users may download links from. Repeat the option for each "
            "host.",
        ),
    ] = None,
) -> None:
    """Start the dashboard and open it in your browser."""
    opened = None
    if study:
        keep_text_in_python()
        opened = open_study(study)
        notices.print_all()  # The server runs until it is stopped, so the warnings cannot wait for the end.
    if allow_host:
        os.environ["SNPOP_ALLOWED_HOSTS"] = " ".join([os.environ.get("SNPOP_ALLOWED_HOSTS", ""), *allow_host])
    from dashboard.launch import launch

    launch(study, port, browser=not no_browser, host=host, users=users.value, user_header=user_header, opened=opened)
