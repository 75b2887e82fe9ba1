"""Commands that open, write and check studies."""

from enum import StrEnum
from importlib import import_module
from pathlib import Path
from typing import Annotated

import typer

from snpop_core.commands.common import BAD_INPUT, StudyPath, fail, open_study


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
) -> None:
    """Serve the dashboard."""
    if study:
        open_study(study)
    launch = import_module("dashboard.launch").launch  # the dashboard depends on the core, and not the reverse
    launch(study, port, browser=not no_browser, host=host, users=users.value, user_header=user_header)


def example(
    name: Annotated[str | None, typer.Argument(help="The study to write.")] = None,
    folder: Annotated[Path | None, typer.Argument(help="A new folder, .zip or .xlsx.")] = None,
) -> None:
    """List the bundled studies, or write one."""
    from snpop_core import study as studies

    if name is None:
        for known, about in studies.examples().items():
            print(f"{known:22}{about}")
        print(f"{'template':22}An empty Excel workbook to fill in.")
        return
    if name == "template":
        from snpop_core.study.files import write_whole
        from snpop_core.study.workbook import workbook_bytes

        refuse_to_overwrite(file := (folder or Path(name)).with_suffix(".xlsx"))
        write_whole({file: workbook_bytes(None)})
        print(f"Wrote {file}")
        return
    study, folder = studies.example(name), folder or Path(name)
    refuse_to_overwrite(folder)
    study.save(folder)
    print(f"Wrote {folder}")


def refuse_to_overwrite(path: Path) -> None:
    from snpop_core.study.files import NAMES

    if path.is_file() or (path.is_dir() and any(file.name.lower() in NAMES for file in path.iterdir())):
        fail(f"{path} already holds a study or a file. Give a new name, or delete it first.", BAD_INPUT)


def check(study: StudyPath) -> None:
    """List every problem in a study, with its place and its mend."""
    from snpop_core.study.schema import TABLES

    opened = open_study(study)
    sizes = ", ".join(f"{name} {len(opened.table(name)):,}" for name in TABLES if len(opened.table(name)))
    print(f"{opened.name} is valid. Rows: {sizes}.")
