"""`snpop app`. Streamlit is imported only once it runs."""

import os
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from dashboard.startup import keep_text_in_python
from snpop_core.commands.common import open_study


class Users(StrEnum):
    single = "single"
    login = "login"
    proxy = "proxy"
    demo = "demo"


def app(
    study: Annotated[Path | None, typer.Argument(metavar="[STUDY]", help="A study's folder, zip or workbook.")] = None,
    port: Annotated[int | None, typer.Option(min=1, max=65535, help="By default 8501, or the next free one.")] = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Do not open a browser.")] = False,
    host: Annotated[str, typer.Option(help="The address to serve on. Any other needs --users.")] = "127.0.0.1",
    users: Annotated[
        Users, typer.Option(help="Who it serves: you, a team that signs in, or a demo's visitors.")
    ] = Users.single,
    user_header: Annotated[
        str, typer.Option(help="With --users proxy, the header that names the user.")
    ] = "X-Forwarded-User",
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="HOST", help="With --users, another host that links may name. Repeat it for more."),
    ] = None,
) -> None:
    """Serve the dashboard."""
    opened = None
    if study:
        keep_text_in_python()
        opened = open_study(study)
    if allow_host:
        os.environ["SNPOP_ALLOWED_HOSTS"] = " ".join([os.environ.get("SNPOP_ALLOWED_HOSTS", ""), *allow_host])
    from dashboard.launch import launch

    launch(study, port, browser=not no_browser, host=host, users=users.value, user_header=user_header, opened=opened)
