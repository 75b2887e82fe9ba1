"""The `snpop import` command, which runs the import review from the command line."""

import dataclasses
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from snpop_core.commands import common, notices
from snpop_core.commands.building import Regions, parse_pairs
from snpop_core.commands.common import BAD_INPUT, AsJson, fail, print_to_stderr
from snpop_core.commands.surge import Levees, report_flooding

if TYPE_CHECKING:
    from snpop_core.sources import ImportOptions
    from snpop_core.sources.importing.review import Review
    from snpop_core.study import Study

AUTO_TABLE = "auto"  # the choice of table that lets snpop recognize what a file holds


def _value_meanings(texts: list[str] | None) -> dict[str, dict[str, str]]:
    """Parse the --value options into the meaning of each value, by column."""
    meanings: dict[str, dict[str, str]] = {}
    for text in texts or ():
        header, colon, rest = text.partition(":")
        value, equals, meaning = rest.rpartition("=")
        if not (colon and equals):
            fail('--value must be written as COLUMN:VALUE=MEANING, such as "Rated For:Strong=5".', BAD_INPUT)
        meanings.setdefault(header.strip(), {})[value.strip()] = meaning.strip()
    return meanings


def _download(link: str) -> Path:
    from snpop_core.sources.online.downloads import Downloader
    from snpop_core.sources.online.link_download import age_caution

    with common.progress_line("Downloading") as show:
        download = Downloader(lambda done, _: show(f"{done / 1e6:,.0f} MB")).file(link.strip())
    notices.warn("A download may be out of date", [age_caution(download)])
    return download.path


def _raster_path(file: str, table: str) -> Path | None:
    """Return where the file is on disk if it is a surge map made of GeoTIFFs, and None for any other file."""
    from snpop_core.sources.importing.surge import is_surge_map
    from snpop_core.sources.online.arcgis import is_arcgis
    from snpop_core.sources.online.links import is_link

    if table not in (AUTO_TABLE, "surge") or (is_link(file) and is_arcgis(file)):
        return None
    path = _download(file) if is_link(file) else Path(file)
    return path if is_surge_map(path.name, path) else None


@dataclasses.dataclass(frozen=True)
class _Request:
    """The files to import and the user's options. `mapping` holds the content and file name of a saved mapping."""

    table: str
    files: list[str]
    options: "ImportOptions"
    encoding: str | None
    mapping: tuple[bytes, str] | None

    def reviews(self, study: "Study | None") -> "list[Review]":
        """Return a review of each table in the files, and one review of all the surge maps together."""
        from snpop_core.sources.importing.pipeline import review_surge_maps

        rasters = {file: path for file in self.files if (path := _raster_path(file, self.table))}
        reviews = [review for file in self.files if file not in rasters for review in self._review_tables(file, study)]
        if rasters and study:
            with common.interruptible() as cancel, common.progress_line("Reading the surge maps") as show:
                surge = review_surge_maps(study, rasters.values(), lambda done, of: show(f"{done / of:.0%}"), cancel)
            reviews.append(surge)
        return reviews

    def _review_tables(self, file: str, study: "Study | None") -> "list[Review]":
        from snpop_core.sources import read_source
        from snpop_core.sources.importing.mapping import read_mapping, with_mapping
        from snpop_core.sources.importing.pipeline import review_table, tables_in
        from snpop_core.sources.importing.roads.network import surroundings
        from snpop_core.sources.importing.tables import uses_of

        near = surroundings(study) if study and not self.options.regions and self.table != "origins" else None
        source = read_source(file, layer=self.options.layer, encoding=self.encoding, near=near)
        mapped_table = read_mapping(*self.mapping)["table"] if self.mapping else ""
        tables = tables_in(source) if self.table == AUTO_TABLE else [self.table]
        is_one_table = len(self.files) == len(tables) == 1
        if mapped_table and is_one_table and self.table == AUTO_TABLE:
            tables = [mapped_table]
        reviews = []
        for table in tables:
            options = dataclasses.replace(self.options, layer=None)
            if not is_one_table:  # Apply --column and --where only to the files that have those columns.
                columns = {
                    name: header
                    for name, header in options.columns.items()
                    if name in uses_of(table) and (not header or source.headers(header, missing_ok=True))
                }
                where = {h: values for h, values in options.where.items() if source.headers(h, missing_ok=True)}
                options = dataclasses.replace(options, columns=columns, where=where)
            if self.mapping and (table == mapped_table or is_one_table):
                options = with_mapping(options, *self.mapping)
            reviews.append(review_table(source, table, options, study))
        return reviews


def _note_how_read(review: "Review") -> None:
    """Collect the notes on which columns were read, and on what happened to each row that needs a remark."""
    if review.imported:
        remarks = review.imported.remarks()
        if unused := [column.header for column in review.columns if column.used_as is None]:
            remarks.append(f"Columns that are not used: {', '.join(unused)}")
        notices.note(f"How {review.file} was read", remarks)


def _print_questions(reviews: "list[Review]", *, proceeds: bool) -> None:
    """Print the reviews' questions with the option for each answer, and what is assumed if the import proceeds."""
    for review in reviews:
        for question in review.questions:
            print_to_stderr(f"\nQuestion about {review.file}: {question.text}")
            print_to_stderr(*(f"  {choice.label} ({choice.flag})" for choice in question.choices))
            if proceeds and question.meanwhile:
                print_to_stderr(f"Warning: {question.meanwhile}")


def _report_changes(before: "Study", after: "Study", tables: set[str], print_line: Callable[[str], object]) -> None:
    """Print the people in newly imported zones or flooded areas, and collect the warnings that the import raised."""
    from snpop_core.study.storms.coverage import coverage_note
    from snpop_core.study.storms.location_checks import new_cautions, people_by_zone

    if "zones" in tables:
        for zone, _, people in people_by_zone(after).to_numpy():
            print_line(f"  {zone}: about {people:,.0f} people")
    if "surge" in tables:
        report_flooding(before, after, print_line)
        return
    notices.warn_about_files(after.warnings)
    if "zones" in tables:
        notices.warn("The flood maps do not cover the whole region", [coverage_note(after)])
    notices.warn_about_locations(new_cautions(before, after))


def import_(
    table: Annotated[
        str,
        typer.Argument(
            metavar="TABLE",
            help="What the file holds: shelters, origins, depots, demand, distances, zones, roads, surge or schools. "
            "Use auto to recognize each file and propose candidate sites, as the dashboard does.",
        ),
    ],
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="A CSV, Excel, JSON, GeoJSON, shapefile, GeoPackage, KML, KMZ, GeoTIFF or .osm.pbf file. "
            "It can also be a link to a file or to an ArcGIS layer.",
        ),
    ],
    more: Annotated[
        list[str] | None, typer.Argument(metavar="[FILE]...", help="More files, when TABLE is auto or surge.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="TABLE.csv", help="Write the imported table to this CSV file.")
    ] = None,
    into: Annotated[Path | None, typer.Option(metavar="STUDY", help="Add the rows to this study.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="With --into, remove the table's other rows.")] = False,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIELD=SOURCE",
            help="Read a snpop field from this column of the file, such as capacity=Beds. Write A+B to use two "
            "columns.",
        ),
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Do not use this column of the file.")
    ] = None,
    value: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN:VALUE=MEANING", help='Say what one value in a column means, such as "Rated For:Strong=5".'
        ),
    ] = None,
    kind: Annotated[
        str | None,
        typer.Option(
            help="The kind of each shelter that the file does not rate: existing (safe in a Category 5; the default), "
            "temporary (usable up to Category 2) or candidate."
        ),
    ] = None,
    retrofitted: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Confirm that this building is built or retrofitted for a Category 5."),
    ] = None,
    not_retrofitted: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Confirm that this building is not built or retrofitted for a Category 5."),
    ] = None,
    crs: Annotated[
        str | None, typer.Option(metavar="CODE", help="The file's coordinate system, such as EPSG:2263.")
    ] = None,
    default_capacity: Annotated[
        float | None,
        typer.Option(min=0, help="The number of spaces to assume for a shelter whose capacity is unknown."),
    ] = None,
    area_per_person: Annotated[
        float | None,
        typer.Option(
            min=0.01,
            help="The floor area of one space, in the same unit as the file. It converts floor area to spaces.",
        ),
    ] = None,
    special_area_per_person: Annotated[
        float | None, typer.Option(min=0.01, help="The floor area of one special needs space.")
    ] = None,
    people_per_family: Annotated[
        float | None,
        typer.Option(min=1, help="The number of people per family, if the file counts capacity in families."),
    ] = None,
    where: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=VALUE", help="Keep only the rows that have this value. Repeat the option for more values."
        ),
    ] = None,
    region: Regions = None,
    outside: Annotated[
        str | None, typer.Option(help="Which shelters outside the study's counties to keep: all, nearby or none.")
    ] = None,
    keep_marked: Annotated[
        bool, typer.Option("--keep-marked", help="Keep rows that are hidden, struck out or repeated.")
    ] = False,
    sites: Annotated[bool, typer.Option("--sites", help="Combine buildings that share a name and a campus.")] = False,
    merge_by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Combine rows that agree in these columns.")
    ] = None,
    groups: Annotated[
        bool,
        typer.Option(
            "--groups",
            help="With --out, also read which groups each shelter accepts (special needs or pets). --into always "
            "reads them.",
        ),
    ] = False,
    approximate: Annotated[
        bool,
        typer.Option(
            "--approximate", help="Locate rows that have no coordinates at the center of their ZIP code area or town."
        ),
    ] = False,
    unit: Annotated[str | None, typer.Option(help="The unit of the file's distances: miles, km, m or ft.")] = None,
    category: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ZONE=N",
            help="The weakest hurricane category that evacuates a zone, such as A=1. Write A=none if no category does.",
        ),
    ] = None,
    levees: Annotated[
        Levees | None,
        typer.Option(help="Whether the levees on a surge map hold (the ground behind them stays dry) or fail."),
    ] = None,
    layer: Annotated[str | None, typer.Option(help="The sheet, layer or KML folder to read.")] = None,
    encoding: Annotated[
        str | None, typer.Option(help="The file's text encoding, such as cp1252, if snpop detects the wrong one.")
    ] = None,
    mapping: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Reuse the column and value choices that --save-mapping saved in this file."),
    ] = None,
    save_mapping: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Save the column and value choices, to reuse on a similar file with --mapping."
        ),
    ] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="REPORT.csv", help="Write a CSV file that says what happened to every row.")
    ] = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, without writing a study or a table.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Import shelters, zones, roads or other data from a file.

    The command says how it read the file. If anything is unclear, it asks a question and lists the option that
    gives each answer.
    """
    from snpop_core.files.csvout import csv_bytes
    from snpop_core.files.disk import read_file, write_atomically
    from snpop_core.sources import ImportOptions
    from snpop_core.sources.importing.imported import describe_changes
    from snpop_core.sources.importing.mapping import mapping_bytes
    from snpop_core.sources.importing.pipeline import with_reviews
    from snpop_core.sources.importing.surge import with_levees

    files = [file, *(more or ())]
    if table in (AUTO_TABLE, "surge") and not into:
        fail(f"Give --into STUDY: `snpop import {table}` reads the files for that study's region.", BAD_INPUT)
    if table not in (AUTO_TABLE, "surge") and (more or levees):
        fail("Only `snpop import auto` and `snpop import surge` take several files, or --levees.", BAD_INPUT)
    if not (out or into or dry_run or as_json or save_mapping):
        fail("Give --into STUDY to add the rows to a study, or --out TABLE.csv to write them to a file.", BAD_INPUT)
    if {path.resolve() for path in (out, report, save_mapping) if path} & {Path(name).resolve() for name in files}:
        fail(f"That would overwrite {file}. Write to another file.", BAD_INPUT)
    row_filters: dict[str, list[str]] = {}
    for header, cell in parse_pairs(where, "--where"):
        row_filters.setdefault(header, []).append(cell)
    options = ImportOptions(
        columns=dict(parse_pairs(column, "--column")),
        ignored=tuple(ignore or ()),
        values=_value_meanings(value),
        kind=(kind or "").strip().lower(),
        retrofitted=dict.fromkeys(retrofitted or (), True) | dict.fromkeys(not_retrofitted or (), False),
        crs=crs,
        default_capacity=default_capacity,
        area_per_person=area_per_person,
        special_area_per_person=special_area_per_person,
        people_per_family=people_per_family,
        where=row_filters,
        regions=region or (),
        outside=outside or (None if table == AUTO_TABLE else "all"),
        keep_marked=keep_marked,
        as_sites=sites,
        merge_by=merge_by or (),
        groups=groups,
        approximate=approximate,
        unit=unit,
        categories=dict(parse_pairs(category, "--category")),
        layer=layer,
    )
    before = common.open_study(into) if into else None
    saved = (read_file(mapping), mapping.name) if mapping else None
    reviews = _Request(table, files, options, encoding, saved).reviews(before)
    if len(reviews) > 1 and (out or report or save_mapping):
        fail("--out, --report and --save-mapping take one table at a time. Import the files one by one.", BAD_INPUT)

    # A named table is imported with the suggested answers. Like the dashboard, `auto` waits for the user's answers.
    proceeds = all(review.ready or (review.imported and table != AUTO_TABLE) for review in reviews)
    print_line = print_to_stderr if as_json else print
    for review in reviews:
        _note_how_read(review)
        if review.problem:
            print_to_stderr(review.problem)
        elif review.imported:
            title = f"{review.file}, read as {review.table}. " if table == AUTO_TABLE else ""
            print_line(title + review.imported.summary())
    if as_json:
        common.print_json({"files": [review.record() for review in reviews]})
    if not proceeds:
        _print_questions(reviews, proceeds=False)
        fail("Nothing was imported.", BAD_INPUT)

    imports = [review.imported for review in reviews if review.imported]
    after = before
    if before:
        after = with_reviews(before, reviews, replace, propose=table == AUTO_TABLE)
        if levees:
            after = with_levees(after, levees.value)
        for name in dict.fromkeys(review.table for review in reviews):
            print_line(describe_changes(before, after, name))
    outputs = {save_mapping: mapping_bytes(reviews[0])} if save_mapping else {}
    if not dry_run:
        outputs |= {
            path: csv_bytes(rows) for path, rows in ((out, imports[0].rows), (report, imports[0].report)) if path
        }
    write_atomically(outputs)
    for path in outputs:
        print_line(f"Wrote {path}")
    if before and after and into:
        if not dry_run:
            after.save(into)
            print_line(f"Wrote {into}")
        _report_changes(before, after, {review.table for review in reviews}, print_line)
    _print_questions(reviews, proceeds=True)
