"""The `snpop` command, assembled from the modules in `commands/` and the dashboard's launcher.

Each command imports what it needs when it runs, so that --help is instant.
"""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

from dashboard import command as dashboard
from snpop_core.commands import (
    building,
    capital_plan,
    deficit,
    exporting,
    fetching,
    importing,
    notices,
    operating,
    scenarios,
    solving,
    studies,
    surge,
)
from snpop_core.commands.common import FAILED, fail

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
for command in (
    dashboard.app,
    studies.example,
    studies.check,
    solving.solve,
    solving.evaluate,
    solving.insights,
    deficit.shortfall,
    capital_plan.programme,
    operating.operate,
    deficit.distances,
    exporting.export,
    building.groups,
    building.growth,
    fetching.fetch,
    building.new,
    importing.import_,
    building.join,
):
    app.command(command.__name__.removesuffix("_"))(command)
app.add_typer(building.sites, name="sites")
scenarios.scenarios.command()(surge.levees)
app.add_typer(scenarios.scenarios, name="scenarios")


@app.callback(invoke_without_command=True)
def _snpop(
    context: typer.Context,
    version: Annotated[bool, typer.Option("--version", help="Print the version and exit.")] = False,
) -> None:
    """Decide where to build hurricane shelters.

    Run snpop with no command to open the dashboard. To try the commands, run `snpop example lee-county` and then
    `snpop shortfall lee-county`. `snpop COMMAND --help` explains each command's options.
    """
    context.call_on_close(notices.print_all)
    if version:
        from importlib import metadata

        print(f"snpop {metadata.version('snpop')}")
        raise typer.Exit
    if context.invoked_subcommand is None:
        dashboard.app()


def _collect_garbage_less() -> None:
    """Run the garbage collector less often, and not at exit, to start and finish faster.

    Imports create many objects and almost no garbage, and the operating system frees the memory at exit.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def main() -> None:
    """Run the command line, and turn any error into a message and an exit status."""
    _collect_garbage_less()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # The solver's own threads make better use of the cores.
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="replace")  # type: ignore[union-attr]
    try:
        app()
    except Exception as error:
        from snpop_core.solve import SchedulerError, SolverError
        from snpop_core.study import StudyError

        if os.environ.get("SNPOP_DEBUG"):
            raise
        if isinstance(error, StudyError | SchedulerError):
            fail(str(error))
        if isinstance(error, OSError):
            fail(f"{error.filename or 'A file'} cannot be used: {error.strerror or error}.")
        if isinstance(error, SolverError):
            fail(str(error), FAILED)
        if isinstance(error, MemoryError):
            fail("The computer ran out of memory. Close other programs, or use fewer storms.", FAILED)
        fail(f"This is a bug in snpop ({type(error).__name__}: {error}). Set SNPOP_DEBUG=1 to see the traceback.", 1)


if __name__ == "__main__":
    main()
