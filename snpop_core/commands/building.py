"""The commands that start a study and edit its areas and sites: `new`, `join`, `groups`, `growth` and `sites`."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from snpop_core.commands import common, notices
from snpop_core.commands.common import StudyPath, fail
from snpop_core.commands.studies import refuse_to_overwrite
from snpop_core.words import counted

if TYPE_CHECKING:
    from snpop_core.study import Study

sites = typer.Typer(
    help="Add, price or edit shelters and candidate sites.", no_args_is_help=True, rich_markup_mode=None
)
OutStudy = Annotated[
    Path | None, typer.Option(metavar="STUDY", help="Save the changed study here. The default is to overwrite STUDY.")
]
Count = Annotated[int, typer.Option(min=1, help="The number of candidate sites to add.")]
FixedCost = Annotated[
    float | None,
    typer.Option(
        parser=common.parse_dollars,
        metavar="DOLLARS",
        help="The fixed cost to build at each site, such as 250000 or 2M. The default is an assumed cost.",
    ),
]
CostPerSpace = Annotated[
    float | None,
    typer.Option(
        parser=common.parse_dollars,
        metavar="DOLLARS",
        help="The cost to build one space, on top of the fixed cost. The default is an assumed cost.",
    ),
]
Regions = Annotated[
    list[str] | None,
    typer.Option(
        "--region",
        help='A US state or county, such as FL, "Baldwin, AL" or the FIPS code 01003. Repeat the option for more.',
    ),
]


class AreaKind(StrEnum):
    county = "county"
    zip = "zip"


def save(study: "Study", path: Path, out: Path | None, summary: str) -> None:
    """Save a changed study to `out`, or else over `path`, and print the summary of the change."""
    notices.warn_about_files(study.warnings)
    study.save(out or path)
    if summary:
        print(summary)
    print(f"Wrote {out or path}")


def parse_pairs(texts: list[str] | None, flag: str) -> list[tuple[str, str]]:
    """Split the values of a repeated option, each written as NAME=VALUE, into pairs."""
    if any("=" not in text for text in texts or ()):
        fail(f"{flag} must be written as NAME=VALUE, with an equals sign.")
    return [(name.strip(), value.strip()) for name, _, value in (text.partition("=") for text in texts or ())]


def new(
    study: Annotated[
        Path, typer.Argument(metavar="STUDY", help="Where to save the study: a new folder, .zip or .xlsx.")
    ],
    region: Regions = None,
    origins: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Read the evacuation areas from this file or link instead of using --region."
        ),
    ] = None,
    name: Annotated[str | None, typer.Option(help="The study's title. The default is its file name.")] = None,
    supplies: Annotated[bool, typer.Option("--supplies", help="Also plan supplies of water, meals and cots.")] = False,
    by: Annotated[
        AreaKind, typer.Option(help="With --region, whether each evacuation area is a county or a ZIP code area.")
    ] = AreaKind.county,
) -> None:
    """Start a study of your own region.

    The study begins with evacuation areas (the origins table). Add shelters with `snpop fetch` or `snpop import`,
    and storms with `snpop scenarios`.
    """
    from snpop_core import sources

    refuse_to_overwrite(study)
    if bool(region) == bool(origins):
        fail("Give either --region or --origins.")
    if origins:
        imported = sources.import_table(sources.read_source(origins), "origins")
        notices.note(f"How {origins} was read", imported.remarks())
        print(imported.summary())
        areas = imported.rows
    elif by == AreaKind.zip:
        areas = sources.zip_origins(region or ())
    else:
        areas = sources.county_origins(region or ())
    changed = sources.new_study(name or study.stem, areas)
    summary = f"The new study has {counted(len(areas), 'evacuation area')}."
    save(sources.with_supplies(changed) if supplies else changed, study, None, summary)


def join(
    study: StudyPath,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="A table with a row for each evacuation area's id, or a link to one.")
    ],
    value: Annotated[str, typer.Option(metavar="COLUMN", help="The column of FILE that holds the values.")],
    to: Annotated[
        str, typer.Option(help="The column of the origins table to set: priority, shelter_share or population.")
    ] = "priority",
    key: Annotated[
        str | None,
        typer.Option(metavar="COLUMN", help="The column of FILE that holds the ids. By default, snpop detects it."),
    ] = None,
    between: Annotated[
        tuple[float, float] | None,
        typer.Option(metavar="LOW HIGH", help="Rescale the values so that they run from LOW to HIGH."),
    ] = None,
    out: OutStudy = None,
) -> None:
    """Copy a column of your own table to the evacuation areas.

    Use it to set each area's priority (from a social vulnerability index, for example), its population, or its
    shelter_share. That share scales the area's shelter demand: 0.15 changes nothing, and 0.3 doubles it.
    """
    from snpop_core import sources
    from snpop_core.sources.importing.roads.network import surroundings
    from snpop_core.sources.starting_values import note_on

    loaded = common.open_study(study)
    source = sources.read_source(file, near=surroundings(loaded))
    joined, unmatched = sources.join(loaded, source, value, to, key=key, between=between)
    notices.warn(f"Values to check in {source.file}", source.sheet.warnings)
    notices.warn_about_each("Areas that were not changed", f"{source.file} has no value for these areas:", unmatched)
    notices.note("Recorded in the study's notes", [note_on(joined, f"Origins' {to}")])
    save(joined, study, out, f"Set {to} for {len(joined.origins) - len(unmatched):,} of {len(joined.origins):,} areas.")


def groups(
    study: StudyPath,
    special: Annotated[
        float,
        typer.Option(min=0, max=1, help="The fraction of evacuees who have special needs. The default is assumed."),
    ] = 0.03,
    pets: Annotated[
        float, typer.Option(min=0, max=1, help="The fraction of evacuees who bring pets. The default is assumed.")
    ] = 0.05,
    special_square_feet: Annotated[
        float, typer.Option(help="The square feet in one special needs space. A general population space has 20.")
    ] = 60,
    out: OutStudy = None,
) -> None:
    """Count evacuees with special needs or pets separately.

    Only some shelters accept these groups, so each group gets its own demand and deficit.
    """
    from snpop_core import sources
    from snpop_core.sources.starting_values import note_on

    changed = sources.with_groups(
        common.open_study(study), special=special, pets=pets, special_square_feet=special_square_feet
    )
    save(changed, study, out, note_on(changed, "Groups"))


def growth(
    study: StudyPath,
    percent: Annotated[
        float | None, typer.Option(help="The percent change from today's population, such as 20 for 20% growth.")
    ] = None,
    population: Annotated[
        int | None, typer.Option(help="The population of the whole region in the planning year.")
    ] = None,
    year: Annotated[int | None, typer.Option(help="The planning year, such as 2040.")] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Plan for today's population again.")] = False,
    out: OutStudy = None,
) -> None:
    """Plan for a future population.

    A new growth figure replaces the previous one.
    """
    from snpop_core.sources.growth import growth_sentence, with_growth, without_growth

    if [percent is not None, population is not None, remove].count(True) != 1:
        fail("Give exactly one of --percent, --population or --remove.")
    loaded = common.open_study(study)
    changed = (
        without_growth(loaded) if remove else with_growth(loaded, percent=percent, population=population, year=year)
    )
    save(changed, study, out, growth_sentence(changed) or "Shelter demand is for today's population.")


def given_options(**values: Any) -> dict[str, Any]:
    """Return only the options that the user gave, so that the function they are passed to keeps its other defaults."""
    return {name: value for name, value in values.items() if value is not None}


def _save_sites(before: "Study", after: "Study", path: Path, out: Path | None, topic: str = "") -> None:
    """Save a study whose sites changed, and print the study's note on `topic`, which states what was assumed."""
    from snpop_core.sources.starting_values import note_on
    from snpop_core.study.storms.location_checks import new_cautions

    save(
        after, path, out, f"The study now has {counted(len(after.shelters), 'site')}; it had {len(before.shelters):,}."
    )
    if topic:
        print(note_on(after, topic))
    notices.warn_about_locations(new_cautions(before, after))


@sites.command()
def pool(
    study: StudyPath,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="COLUMN",
            help="Combine shelters that share a value in this column of shelters.csv, instead of a county.",
        ),
    ] = None,
    out: OutStudy = None,
) -> None:
    """Combine each county's temporary shelters into one.

    This makes a large study faster to solve.
    """
    from snpop_core import sources

    loaded = common.open_study(study)
    _save_sites(loaded, sources.pool_temporary(loaded, by), study, out)


@sites.command()
def towns(
    study: StudyPath,
    count: Count = 20,
    within_miles: Annotated[
        float, typer.Option(min=0, help="Use only towns within this many miles of an evacuation area.")
    ] = 25,
    capacity: Annotated[
        float | None, typer.Option(min=0, help="The most spaces that can be built at each site.")
    ] = None,
    fixed_cost: FixedCost = None,
    capacity_cost: CostPerSpace = None,
    out: OutStudy = None,
) -> None:
    """Add candidate sites at the largest towns on safe ground."""
    from snpop_core import sources
    from snpop_core.sources.sites.proposals import TOWNS_NOTE_TOPIC

    loaded = common.open_study(study)
    values = given_options(capacity=capacity, fixed_cost=fixed_cost, capacity_cost=capacity_cost)
    _save_sites(
        loaded, sources.propose_towns(loaded, count, within_miles=within_miles, **values), study, out, TOWNS_NOTE_TOPIC
    )


@sites.command()
def upgrades(
    study: StudyPath,
    count: Count = 20,
    fixed_cost: FixedCost = None,
    capacity_cost: CostPerSpace = None,
    out: OutStudy = None,
) -> None:
    """Add candidate retrofits of existing shelters.

    The largest temporary shelters on safe ground are chosen.
    """
    from snpop_core import sources
    from snpop_core.sources.sites.proposals import RETROFITS_NOTE_TOPIC

    loaded = common.open_study(study)
    values = given_options(fixed_cost=fixed_cost, capacity_cost=capacity_cost)
    _save_sites(loaded, sources.propose_upgrades(loaded, count, **values), study, out, RETROFITS_NOTE_TOPIC)


@sites.command()
def quote(
    study: StudyPath,
    id: Annotated[str, typer.Argument(metavar="ID", help="The candidate site's id in shelters.csv.")],
    price: Annotated[
        float | None,
        typer.Option(
            parser=common.parse_dollars, metavar="DOLLARS", help="The total cost to build, such as 250000 or 12M."
        ),
    ] = None,
    spaces: Annotated[int | None, typer.Option(help="The number of spaces that the price buys.")] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Restore the site's earlier size and costs.")] = False,
    out: OutStudy = None,
) -> None:
    """Enter a quoted price and size for a candidate site."""
    from snpop_core.sources.sites import quotes

    if remove and price is None and spaces is None:
        changed = quotes.without_quote(common.open_study(study), id)
    elif not remove and price is not None and spaces is not None:
        changed = quotes.with_quote(common.open_study(study), id, price, spaces)
    else:
        fail("Give both --price and --spaces, or --remove alone.")
    save(changed, study, out, quotes.quote_sentence(changed, id))


@sites.command()
def safe(
    study: StudyPath,
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="The shelters' ids in shelters.csv.")],
    undo: Annotated[
        bool, typer.Option("--undo", help="Remove the mark, so that the flood maps or the flood estimate decide again.")
    ] = False,
    out: OutStudy = None,
) -> None:
    """Mark shelters as safe from storm surge.

    The mark overrides the flood maps and the flood estimate.
    """
    loaded = common.open_study(study)
    for id in ids:
        loaded = loaded.with_values("shelters", id, safe="" if undo else "yes")
    save(loaded, study, out, f"{'No longer marked' if undo else 'Marked'} as safe from surge: {', '.join(ids)}.")
