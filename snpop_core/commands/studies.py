"""Commands that write and check studies."""

from pathlib import Path
from typing import Annotated

import typer

from snpop_core.commands.common import StudyPath, fail, open_study, start_without_arrow, warn, warn_of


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
    path = folder or Path(name)
    if name == "template":
        from snpop_core.files.disk import write_whole
        from snpop_core.study.storage.workbook import workbook_bytes

        path = path.with_suffix(".xlsx")
        refuse_to_overwrite(path)
        write_whole({path: workbook_bytes(None)})
    else:
        study = studies.example(name)
        refuse_to_overwrite(path)
        study.save(path)
    print(f"Wrote {path}")


def refuse_to_overwrite(path: Path) -> None:
    from snpop_core.study.storage.folder import NAMES

    if path.is_file() or (path.is_dir() and any(file.name.lower() in NAMES for file in path.iterdir())):
        fail(f"{path} already holds a study or a file. Give a new name, or delete it first.")


def check(study: StudyPath) -> None:
    """List every problem in a study, with its location and its fix."""
    start_without_arrow()
    from snpop_core.study.format.schema import TABLES
    from snpop_core.study.storms.location_checks import cautions

    opened = open_study(study)
    warn(f"{row.table}.csv, id {row.id}: {row.caution}" for row in cautions(opened).itertuples())
    if opened.hazard:
        from snpop_core.present.findings.ground import check_flood_maps

        warn_of(check_flood_maps(opened))
    sizes = ", ".join(f"{name} {len(opened.table(name)):,}" for name in TABLES if len(opened.table(name)))
    print(f"{opened.name} is valid. Rows: {sizes}.")
