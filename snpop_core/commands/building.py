"""Commands that build a study from a planner's own files."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from snpop_core.commands import common, surge
from snpop_core.commands.common import BAD_INPUT, StudyPath, fail, tell
from snpop_core.commands.studies import refuse_to_overwrite

if TYPE_CHECKING:
    from snpop_core.sources import Imported
    from snpop_core.study import Study

sites = typer.Typer(
    help="Pool temporary shelters, and propose candidates.", no_args_is_help=True, rich_markup_mode=None
)
OutStudy = Annotated[Path | None, typer.Option(metavar="STUDY", help="Write the result here; by default over STUDY.")]
Count = Annotated[int, typer.Option(min=1, help="How many to add.")]
Dollars = Annotated[
    float | None, typer.Option(parser=common.money, metavar="DOLLARS", help="Up front, such as 250000 or 12M.")
]
Regions = Annotated[
    list[str] | None,
    typer.Option("--region", help='A US state or county: FL, "Baldwin, AL" or 01003. Repeat it for more.'),
]


class By(StrEnum):
    county = "county"
    zip = "zip"


def save(study: "Study", path: Path, out: Path | None, said: str) -> None:
    common.warn_once(study.warnings)
    study.save(out or path)
    print(f"{said} Wrote {out or path}".strip())


def pairs(texts: list[str] | None, flag: str) -> list[tuple[str, str]]:
    if any("=" not in text for text in texts or ()):
        fail(f"{flag} takes NAME=VALUE.", BAD_INPUT)
    return [(name.strip(), value.strip()) for name, _, value in (text.partition("=") for text in texts or ())]


def new(
    study: Annotated[Path, typer.Argument(metavar="STUDY", help="A new folder, .zip or .xlsx.")],
    region: Regions = None,
    origins: Annotated[
        str | None, typer.Option(metavar="FILE", help="Origins from a file or link, in place of --region.")
    ] = None,
    name: Annotated[str | None, typer.Option(help="The study's title.")] = None,
    supplies: Annotated[bool, typer.Option("--supplies", help="Add water, meals and cots.")] = False,
    by: Annotated[By, typer.Option(help="With --region, what each origin is.")] = By.county,
) -> None:
    """Start a study of your own region."""
    from snpop_core import sources

    refuse_to_overwrite(study)
    if bool(region) == bool(origins):
        fail("Give either --region or --origins.", BAD_INPUT)
    if origins:
        imported = sources.import_table(sources.read_source(origins), "origins")
        _account(imported)
        places = imported.rows
    elif by == By.zip:
        places = sources.zip_origins(region or ())
    else:
        places = sources.county_origins(region or ())
    made = sources.new_study(name or study.stem, places)
    save(sources.with_supplies(made) if supplies else made, study, None, f"{len(places):,} origins.")


def _account(imported: "Imported") -> None:
    tell("Columns: " + ", ".join(f"{name}={header}" for name, header in imported.columns.items()))
    listed = imported.report.query("reason != '' and outcome in ['imported', 'left out']")
    if imported.table == "roads":  # its notes sum up the rest
        listed = listed.head(10)
    tell(*(f"Row {row.row}, {row.name}: {row.outcome}. {row.reason}" for row in listed.itertuples()), *imported.notes)
    print(imported.summary())


def import_(
    table: Annotated[
        str,
        typer.Argument(
            metavar="TABLE", help="shelters, origins, depots, demand, distances, zones, roads, surge or schools."
        ),
    ],
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE",
            help="CSV, xlsx, JSON, GeoJSON, shapefile, GeoPackage, KML, KMZ or .osm.pbf. "
            "Or a link to one, or to an ArcGIS layer.",
        ),
    ],
    more: Annotated[list[str] | None, typer.Argument(metavar="[FILE]...", help="Of surge: more GeoTIFFs.")] = None,
    out: Annotated[Path | None, typer.Option(metavar="TABLE.csv", help="Write the table here.")] = None,
    into: Annotated[Path | None, typer.Option(metavar="STUDY", help="Add the rows to this study.")] = None,
    replace: Annotated[bool, typer.Option("--replace", help="With --into, drop the table's other rows.")] = False,
    column: Annotated[
        list[str] | None, typer.Option(metavar="FIELD=SOURCE", help="Correct a guess; A+B joins two columns.")
    ] = None,
    crs: Annotated[str | None, typer.Option(metavar="CODE", help="The coordinate system, such as EPSG:2263.")] = None,
    kind: Annotated[str, typer.Option(help="Of shelters: existing, temporary or candidate.")] = "existing",
    default_capacity: Annotated[
        float | None, typer.Option(min=0, help="For shelters whose capacity is unknown.")
    ] = None,
    area_per_person: Annotated[
        float | None, typer.Option(min=0.01, help="Turns the floor_area column into capacity.")
    ] = None,
    where: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN=VALUE", help="Keep these rows; repeat it for more values.")
    ] = None,
    region: Regions = None,
    merge_by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Rows that agree in these are one site.")
    ] = None,
    unit: Annotated[str | None, typer.Option(help="Of distances: miles, km, m or ft.")] = None,
    layer: Annotated[str | None, typer.Option(help="The sheet, layer or KML folder to read.")] = None,
    encoding: Annotated[str | None, typer.Option(help="The code page, where the guess is wrong.")] = None,
    report: Annotated[Path | None, typer.Option(metavar="REPORT.csv", help="Write what became of every row.")] = None,
    category: Annotated[
        list[str] | None, typer.Option(metavar="ZONE=N", help="Of zones: the category that first empties one, or none.")
    ] = None,
    groups: Annotated[bool, typer.Option("--groups", help="Read whom shelters serve, as from Pet_Friendly.")] = False,
    special_area_per_person: Annotated[float | None, typer.Option(min=0.01, help="In special-needs shelters.")] = None,
    approximate: Annotated[
        bool, typer.Option("--approximate", help="Put rows without coordinates at their ZIP area or town.")
    ] = False,
    people_per_family: Annotated[float | None, typer.Option(min=1, help="Where capacity is in families.")] = None,
    levees: Annotated[surge.Levees | None, typer.Option(help="Of surge: whether leveed ground stays dry.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Say what would change, and write nothing.")] = False,
) -> None:
    """Turn an outside file into a study table."""
    from snpop_core import sources
    from snpop_core.files.csvout import csv_bytes
    from snpop_core.files.disk import write_whole
    from snpop_core.sources.importing.imported import effect
    from snpop_core.sources.importing.roads.network import surroundings
    from snpop_core.study.storms.cautions import new_cautions, people_by_zone
    from snpop_core.study.storms.coverage import coverage_note

    if table == "surge":
        surge.import_maps([file, *(more or ())], into, levees, dry_run=dry_run)
        return
    if more or levees:
        fail("Only `snpop import surge` takes several files, or --levees.", BAD_INPUT)
    if not (out or into):
        fail("Give --out TABLE.csv, or --into STUDY.", BAD_INPUT)
    if any(path and path.resolve() == Path(file).resolve() for path in (out, report)):
        fail(f"That would overwrite {file}. Write to another file.", BAD_INPUT)
    wanted: dict[str, list[str]] = {}
    for header, value in pairs(where, "--where"):
        wanted.setdefault(header, []).append(value)
    options = sources.ImportOptions(
        dict(pairs(column, "--column")),
        crs,
        kind.strip().lower(),
        default_capacity,
        area_per_person,
        wanted,
        region or (),
        merge_by or (),
        unit,
        dict(pairs(category, "--category")),
        groups,
        special_area_per_person,
        approximate,
        people_per_family,
    )
    study = common.open_study(into) if into else None
    near = surroundings(study) if study and not region and table != "origins" else None
    imported = sources.import_table(
        sources.read_source(file, layer=layer, encoding=encoding, near=near), table, options, study
    )
    _account(imported)
    after = imported.into(study, replace=replace) if study else None
    if study and after:
        print(effect(study, after, table))
        if table == "zones":
            common.warn(filter(None, [coverage_note(after)]))
    if dry_run:
        return
    write_whole({path: csv_bytes(frame) for path, frame in ((out, imported.rows), (report, imported.report)) if path})
    if study and after and into:
        save(after, into, None, "")
        if table == "zones":
            for zone, _, people in people_by_zone(after).to_numpy():
                print(f"  {zone}: about {people:,.0f} people")
        common.caution(new_cautions(study, after))


def join(
    study: StudyPath,
    file: Annotated[str, typer.Argument(metavar="FILE", help="A table with the origins' ids, or a link to one.")],
    value: Annotated[str, typer.Option(metavar="COLUMN", help="The column to take.")],
    to: Annotated[str, typer.Option(help="priority, shelter_share or population.")] = "priority",
    key: Annotated[str | None, typer.Option(metavar="COLUMN", help="The column of ids; guessed by default.")] = None,
    between: Annotated[
        tuple[float, float] | None, typer.Option(metavar="LOW HIGH", help="Spread the values over this range.")
    ] = None,
    out: OutStudy = None,
) -> None:
    """Set the origins' priority, or their share that needs shelter, from a table."""
    from snpop_core import sources
    from snpop_core.sources.importing.roads.network import surroundings
    from snpop_core.sources.starting import note_on

    opened = common.open_study(study)
    source = sources.read_source(file, near=surroundings(opened))
    joined, missed = sources.join(opened, source, value, to, key=key, between=between)
    common.warn(source.sheet.warnings)
    common.warn(f"{name} has no value in {source.file}, and keeps its own." for name in missed)
    tell(note_on(joined, f"Origins' {to}"))
    save(joined, study, out, f"Set {to} for {len(joined.origins) - len(missed):,} of {len(joined.origins):,} origins.")


def groups(
    study: StudyPath,
    special: Annotated[float, typer.Option(min=0, max=1, help="The share with special needs. Assumed.")] = 0.03,
    pets: Annotated[float, typer.Option(min=0, max=1, help="The share who bring pets. Assumed.")] = 0.05,
    special_square_feet: Annotated[float, typer.Option(help="For a person with special needs, against 20.")] = 60,
    out: OutStudy = None,
) -> None:
    """Set apart evacuees with special needs or pets, whom only some shelters take."""
    from snpop_core import sources
    from snpop_core.sources.starting import note_on

    made = sources.with_groups(
        common.open_study(study), special=special, pets=pets, special_square_feet=special_square_feet
    )
    save(made, study, out, note_on(made, "Groups"))


def _given(**values: float | None) -> dict[str, float]:
    return {name: value for name, value in values.items() if value is not None}


def _save_sites(before: "Study", after: "Study", path: Path, out: Path | None, topic: str = "") -> None:
    from snpop_core.sources.starting import note_on
    from snpop_core.study.storms.cautions import new_cautions

    save(after, path, out, f"Sites: {len(before.shelters):,} before, {len(after.shelters):,} now.")
    if topic:
        print(note_on(after, topic))
    common.caution(new_cautions(before, after))


@sites.command()
def pool(
    study: StudyPath,
    by: Annotated[str | None, typer.Option(metavar="COLUMN", help="In place of the county.")] = None,
    out: OutStudy = None,
) -> None:
    """Make each county's temporary shelters one."""
    from snpop_core import sources

    opened = common.open_study(study)
    _save_sites(opened, sources.pool_temporary(opened, by), study, out)


@sites.command()
def towns(
    study: StudyPath,
    count: Count = 20,
    within_miles: Annotated[float, typer.Option(min=0, help="Of an origin.")] = 25,
    capacity: Annotated[float | None, typer.Option(min=0, help="The most places at each.")] = None,
    fixed_cost: Dollars = None,
    capacity_cost: Dollars = None,
    out: OutStudy = None,
) -> None:
    """Add candidates at the largest towns on safe ground."""
    from snpop_core import sources
    from snpop_core.sources.sites.proposals import TOWNS

    opened = common.open_study(study)
    values = _given(capacity=capacity, fixed_cost=fixed_cost, capacity_cost=capacity_cost)
    _save_sites(opened, sources.propose_towns(opened, count, within_miles=within_miles, **values), study, out, TOWNS)


@sites.command()
def upgrades(
    study: StudyPath, count: Count = 20, fixed_cost: Dollars = None, capacity_cost: Dollars = None, out: OutStudy = None
) -> None:
    """Add candidates that harden the largest temporary shelters on safe ground."""
    from snpop_core import sources
    from snpop_core.sources.sites.proposals import UPGRADES

    opened = common.open_study(study)
    values = _given(fixed_cost=fixed_cost, capacity_cost=capacity_cost)
    _save_sites(opened, sources.propose_upgrades(opened, count, **values), study, out, UPGRADES)


@sites.command()
def safe(
    study: StudyPath,
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="Shelters' ids.")],
    undo: Annotated[bool, typer.Option("--undo", help="Let the maps, or the guess, decide again.")] = False,
    out: OutStudy = None,
) -> None:
    """Mark shelters as safe from surge, wherever they stand."""
    opened = common.open_study(study)
    for id in ids:
        opened = opened.with_values("shelters", id, safe="" if undo else "yes")
    save(opened, study, out, f"{'Unmarked' if undo else 'Marked safe'}: {', '.join(ids)}.")
