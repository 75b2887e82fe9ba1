"""The commands that write an example study and check a study: `snpop example` and `snpop check`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from snpop_core.commands import notices
from snpop_core.commands.common import StudyPath, caution_if_illustrative, fail, open_study, start_without_arrow
from snpop_core.words import counted

if TYPE_CHECKING:
    from snpop_core.study import Study


def example(
    name: Annotated[str | None, typer.Argument(help="The example to write. Leave it out to list the examples.")] = None,
    folder: Annotated[
        Path | None,
        typer.Argument(help="Where to write it: a new folder, .zip or .xlsx. The default is the example's name."),
    ] = None,
) -> None:
    """List the example studies, or write a copy of one."""
    from snpop_core import study as studies

    if name is None:
        for example_name, description in studies.examples().items():
            print(f"{example_name:22}{description}")
        print(f"{'template':22}An empty Excel workbook to fill in.")
        return
    path = folder or Path(name)
    if name == "template":
        from snpop_core.files.disk import write_atomically
        from snpop_core.study.storage.workbook import workbook_bytes

        path = path.with_suffix(".xlsx")
        refuse_to_overwrite(path)
        write_atomically({path: workbook_bytes(None)})
    else:
        study = studies.example(name)
        refuse_to_overwrite(path)
        study.save(path)
        caution_if_illustrative(study)
    print(f"Wrote {path}")


def refuse_to_overwrite(path: Path) -> None:
    """End the command if the path is an existing file, or a folder that holds a study."""
    from snpop_core.study.storage.folder import FILE_NAMES

    if path.is_file() or (path.is_dir() and any(file.name.lower() in FILE_NAMES for file in path.iterdir())):
        fail(f"{path} already holds a study or a file. Give a new name, or delete it first.")


def _warn_about_locations(study: "Study") -> None:
    """Add every warning about where a site or an area is. Rows that share a warning are listed together."""
    from snpop_core.study.storms.location_checks import FLOOD_CAUTION_KINDS, location_cautions

    for (table, kind, predicate), rows in location_cautions(study).groupby(["table", "kind", "predicate"]):
        if kind in FLOOD_CAUTION_KINDS:
            heading = "Sites on ground that may flood"
        elif kind == "outside":
            heading = "Sites outside the study's region"
        else:
            heading = "Areas and sites that some storms leave out"
        if len(rows) == 1:
            notices.warn(heading, [f"{table}.csv, id {row.id}: {row.caution}" for row in rows.itertuples()])
        else:
            names = [f"{row.name} (id {row.id})" for row in rows.itertuples()]
            subject = counted(len(rows), "area" if table == "origins" else "site")
            notices.warn_about_each(heading, f"{table}.csv: Each of these {subject} {predicate}", names)


def check(study: StudyPath) -> None:
    """Check whether a study is valid.

    If it is not, every problem is listed with its file, row, column and fix. If it is, any warnings follow in groups.
    """
    start_without_arrow()
    from snpop_core.study import StudyError
    from snpop_core.study.format.schema import TABLES

    try:
        opened = open_study(study)
    except StudyError as error:
        fail(f"{study} is not a valid study. It has {counted(len(error.problems), 'problem')} to fix:\n{error}")
    _warn_about_locations(opened)
    if opened.hazard:
        from snpop_core.present.findings.flood_risk import check_flood_maps

        notices.warn_about_findings(check_flood_maps(opened))
    sizes = ", ".join(f"{name} {len(opened.table(name)):,}" for name in TABLES if len(opened.table(name)))
    counts = notices.warning_counts()
    warnings = counted(sum(counts), "warning") if counts else "no warnings"
    if sum(counts) > 1:
        warnings += f" of {counted(len(counts), 'kind')}"
    print(f"{opened.name} is valid, with {warnings}.")
    print(f"Rows in each table: {sizes}.")
