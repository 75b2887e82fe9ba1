"""Commands that build a study from a planner's own files."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from snpop_core.commands import common
from snpop_core.commands.common import StudyPath, fail, tell
from snpop_core.commands.studies import refuse_to_overwrite

if TYPE_CHECKING:
    from snpop_core.study import Study

sites = typer.Typer(
    help="Pool temporary shelters, and propose or price candidates.", no_args_is_help=True, rich_markup_mode=None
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
        fail(f"{flag} takes NAME=VALUE.")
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
        fail("Give either --region or --origins.")
    if origins:
        imported = sources.import_table(sources.read_source(origins), "origins")
        tell(*imported.remarks())
        print(imported.summary())
        places = imported.rows
    elif by == By.zip:
        places = sources.zip_origins(region or ())
    else:
        places = sources.county_origins(region or ())
    made = sources.new_study(name or study.stem, places)
    save(sources.with_supplies(made) if supplies else made, study, None, f"{len(places):,} origins.")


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
    from snpop_core.sources.starting_values import note_on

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
    from snpop_core.sources.starting_values import note_on

    made = sources.with_groups(
        common.open_study(study), special=special, pets=pets, special_square_feet=special_square_feet
    )
    save(made, study, out, note_on(made, "Groups"))


def growth(
    study: StudyPath,
    percent: Annotated[float | None, typer.Option(help="The change from today's population, such as 20.")] = None,
    population: Annotated[int | None, typer.Option(help="The whole region's residents in the planning year.")] = None,
    year: Annotated[int | None, typer.Option(help="The planning year, such as 2040.")] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Plan for today's population again.")] = False,
    out: OutStudy = None,
) -> None:
    """Plan for a future population. A new figure replaces the last one."""
    from snpop_core.sources.growth import growth_sentence, with_growth, without_growth

    if [percent is not None, population is not None, remove].count(True) != 1:
        fail("Give one of --percent, --population and --remove.")
    opened = common.open_study(study)
    made = without_growth(opened) if remove else with_growth(opened, percent=percent, population=population, year=year)
    save(made, study, out, growth_sentence(made) or "Shelter demand is for today's population.")


def given_options(**values: Any) -> dict[str, Any]:
    """Return the options that the user gave, so that the others keep the defaults of the function that takes them."""
    return {name: value for name, value in values.items() if value is not None}


def _save_sites(before: "Study", after: "Study", path: Path, out: Path | None, topic: str = "") -> None:
    from snpop_core.sources.starting_values import note_on
    from snpop_core.study.storms.location_checks import new_cautions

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
    capacity: Annotated[float | None, typer.Option(min=0, help="The most spaces at each.")] = None,
    fixed_cost: Dollars = None,
    capacity_cost: Dollars = None,
    out: OutStudy = None,
) -> None:
    """Add candidates at the largest towns on safe ground."""
    from snpop_core import sources
    from snpop_core.sources.sites.proposals import TOWNS

    opened = common.open_study(study)
    values = given_options(capacity=capacity, fixed_cost=fixed_cost, capacity_cost=capacity_cost)
    _save_sites(opened, sources.propose_towns(opened, count, within_miles=within_miles, **values), study, out, TOWNS)


@sites.command()
def upgrades(
    study: StudyPath, count: Count = 20, fixed_cost: Dollars = None, capacity_cost: Dollars = None, out: OutStudy = None
) -> None:
    """Add candidates that retrofit the largest temporary shelters on safe ground."""
    from snpop_core import sources
    from snpop_core.sources.sites.proposals import UPGRADES

    opened = common.open_study(study)
    values = given_options(fixed_cost=fixed_cost, capacity_cost=capacity_cost)
    _save_sites(opened, sources.propose_upgrades(opened, count, **values), study, out, UPGRADES)


@sites.command()
def quote(
    study: StudyPath,
    id: Annotated[str, typer.Argument(metavar="ID", help="A candidate site's id.")],
    price: Dollars = None,
    spaces: Annotated[int | None, typer.Option(help="The size that the price buys.")] = None,
    remove: Annotated[bool, typer.Option("--remove", help="Restore the site's earlier size and costs.")] = False,
    out: OutStudy = None,
) -> None:
    """Give a candidate site one total price for one size."""
    from snpop_core.sources.sites import quotes

    if remove and price is None and spaces is None:
        made = quotes.without_quote(common.open_study(study), id)
    elif not remove and price is not None and spaces is not None:
        made = quotes.with_quote(common.open_study(study), id, price, spaces)
    else:
        fail("Give both --price and --spaces, or --remove alone.")
    save(made, study, out, quotes.quote_sentence(made, id))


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
