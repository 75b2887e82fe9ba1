"""`snpop scenarios`: commands that build storms, with their evacuees and outages."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from snpop_core.commands import common
from snpop_core.commands.building import OutStudy, given_options, pairs, save
from snpop_core.commands.common import StudyPath

if TYPE_CHECKING:
    from snpop_core.study import Study

scenarios = typer.Typer(
    help="Build storms, with their evacuees and outages.", no_args_is_help=True, rich_markup_mode=None
)
Share = Annotated[float, typer.Option(min=0, max=1, help="The share of evacuees who use public shelters.")]


def _table(path: str | None) -> Any:
    from snpop_core.sources import read_source

    return read_source(path).cells if path else None


def _said(study: "Study") -> str:
    from snpop_core.present.storms import storms_in_words

    return f"{storms_in_words(study)}, {study.settings.disasters_per_year:.3g} a year."


def _save_storms(study: "Study", path: Path, out: Path | None, said: str) -> None:
    from snpop_core.present.findings.ground import check_flood_maps

    save(study, path, out, said)
    common.warn_of(check_flood_maps(study))


@scenarios.command()
def history(
    study: StudyPath,
    tracks: Annotated[
        str | None, typer.Option(metavar="FILE", help="HURDAT2 or IBTrACS; by default the bundled Atlantic storms.")
    ] = None,
    since: Annotated[int | None, typer.Option(metavar="YEAR")] = None,
    until: Annotated[int | None, typer.Option(metavar="YEAR")] = None,
    shelter_share: Annotated[
        float | None, typer.Option(min=0, max=1, help="Wind rule: the share of evacuees who use shelters. [0.15]")
    ] = None,
    core_miles: Annotated[float | None, typer.Option(help="Wind rule: the wind is whole this near. [30]")] = None,
    decay: Annotated[float | None, typer.Option(help="Wind rule: it falls as distance to this power. [0.6]")] = None,
    reach_miles: Annotated[float | None, typer.Option(help="Wind rule: it is not felt past this. [200]")] = None,
    classes: Annotated[str | None, typer.Option(metavar="FILE", help="Wind rule: your own wind classes.")] = None,
    out: OutStudy = None,
) -> None:
    """Replace the storms with real tracks, each at three turnouts. Any option of the wind rule chooses that instead."""
    from snpop_core import sources

    opened = common.open_study(study)
    fixes = common.open_tracks(tracks)
    common.tell(f"Read {fixes['storm'].nunique():,} storms and {len(fixes):,} fixes.")
    given = given_options(
        shelter_share=shelter_share,
        core_miles=core_miles,
        decay=decay,
        reach_miles=reach_miles,
        classes=_table(classes),
    )
    built = sources.history_storms(
        opened, fixes, sources.WindRule(**given) if given else None, since=since, until=until
    )
    _save_storms(built, study, out, _said(built))


def _people(text: str, flag: str) -> float:
    from snpop_core.files.numbers import parse_number

    try:
        return parse_number(text)
    except ValueError as error:
        common.fail(f"{flag}: {error}")


def _with_need(study: "Study", category: str, figure: str) -> "Study":
    from snpop_core import sources

    number = category.upper().removeprefix("CAT")
    if not number.isdecimal():
        common.fail("--need takes a category and people, such as 5=36116.")
    is_undone = figure.lower() in ("", "0", "none")
    return sources.with_need(study, int(number), None if is_undone else _people(figure, "--need"))


def _with_all_leave(study: "Study", category: int | None, hosts: list[str] | None) -> "Study":
    """What is not given stays as it was."""
    from snpop_core import sources
    from snpop_core.study.storms.standards import leaving_of

    leaving = leaving_of(study)
    if category is None:
        if leaving is None:
            common.fail("--host needs --all-leave N, the category from which everyone leaves.")
        category = leaving.from_category
    if not hosts and leaving:
        hosts = list(leaving.hosts)
    study = sources.with_all_leave(study, category, hosts or ())
    if study.settings.max_miles is not None:
        common.tell(f"The longest trip is now {study.settings.max_miles:,.0f} miles.")
    return study


@scenarios.command()
def levels(
    study: StudyPath,
    rates: Annotated[
        str | None, typer.Option(metavar="FILE", help="Your own planning rates: zone, and cat1 to cat5.")
    ] = None,
    damage: Annotated[str | None, typer.Option(metavar="FILE", help="Your own table of damage by category.")] = None,
    must: Annotated[
        int | None,
        typer.Option(min=0, max=5, metavar="N", help="Everyone must be sheltered in CATN; 0 for no standard."),
    ] = None,
    out: OutStudy = None,
    need: Annotated[
        list[str] | None,
        typer.Option(metavar="N=PEOPLE", help="An official figure for CATN's evacuees; none undoes it. Repeat it."),
    ] = None,
    all_leave: Annotated[
        int | None,
        typer.Option(min=0, max=5, metavar="N", help="From category N up, everyone leaves the region; 0 undoes it."),
    ] = None,
    host: Annotated[
        list[str] | None, typer.Option(metavar="COUNTY", help="A county that they go to, as “Bibb, GA”. Repeat it.")
    ] = None,
    population: Annotated[
        str | None, typer.Option(metavar="PEOPLE", help="Scale the origins to today's population.")
    ] = None,
    cautious: Annotated[
        bool, typer.Option("--cautious", help="Plan on 15% of everyone under an evacuation order.")
    ] = False,
    new_rules: Annotated[
        bool, typer.Option("--new-rules", help="Take the default rates, and open or close buildings by their rating.")
    ] = False,
) -> None:
    """Add the design storms CAT1 to CAT5, at planning rates and probability 0."""
    from snpop_core import sources
    from snpop_core.sources.scenarios import design
    from snpop_core.sources.scenarios.history import with_damage
    from snpop_core.sources.starting_values import note_on
    from snpop_core.study import with_standard

    if cautious and rates:
        common.fail("Give either --cautious or --rates.")
    built = common.open_study(study)
    if new_rules:
        built = design.with_current_rules(built)
    built = sources.design_storms(built, _table(rates))
    if cautious:
        built = design.with_cautious_rates(built)
    if damage:
        built = with_damage(built, _table(damage))
    if population:
        built = design.with_population(built, _people(population, "--population"))
    for category, figure in pairs(need or [], "--need"):
        built = _with_need(built, category, figure)
    if all_leave is not None or host:
        built = _with_all_leave(built, all_leave, host)
    if must is not None:
        built = with_standard(built, f"CAT{must}" if must else None)
    evacuees = built.demand.groupby("scenario")["evacuees"].sum()
    print(*(f"Category {n}: shelter demand is {evacuees.get(f'CAT{n}', 0):,.0f} people" for n in range(1, 6)), sep="\n")
    _save_storms(built, study, out, note_on(built, "Design storms"))


@scenarios.command()
def zones(
    study: StudyPath,
    category: Annotated[
        list[str] | None, typer.Option(metavar="ZONE=N", help="The category that first evacuates a zone, or none.")
    ] = None,
    out: OutStudy = None,
) -> None:
    """Count people by evacuation zone, and change which category evacuates a zone."""
    from snpop_core import sources
    from snpop_core.study import people_by_zone

    opened = common.open_study(study)
    if category:
        opened = sources.with_zone_categories(opened, dict(pairs(category, "--category")))
        save(opened, study, out, "")
    for zone, first, people in people_by_zone(opened).to_numpy():
        emptied = "" if math.isnan(first) else f", evacuated from Category {first:.0f}"
        print(f"{zone}: about {people:,.0f} people{emptied}")


@scenarios.command()
def calibrate(
    study: StudyPath,
    counts: Annotated[str, typer.Argument(metavar="COUNTS", help="A table of storm, people and perhaps area.")],
    out: OutStudy = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="FIELD=HEADER", help="The column of storm, people, area, shelter or day."),
    ] = None,
    rows: Annotated[
        Literal["sum", "peak"] | None, typer.Option(help="Whether a storm's rows add up, or the largest counts.")
    ] = None,
) -> None:
    """Refit turnout to your own counts of people in shelters."""
    from snpop_core import sources
    from snpop_core.present.storms import rule_in_words
    from snpop_core.sources.scenarios.calibration import turnout_fit
    from snpop_core.sources.starting_values import note_on

    columns = dict(pairs(column, "--column"))
    built = sources.calibrate(common.open_study(study), _table(counts), columns=columns, rows=rows)
    for row in turnout_fit(built).itertuples():
        modelled = f"{row.likeliest:,.0f} ({row.low:,.0f} to {row.high:,.0f})"
        print(f"{row.storm}, {row.area}: {row.people:,.0f} counted, {modelled} modeled")
    common.tell(note_on(built, "Turnout"))
    save(built, study, out, " ".join(rule_in_words(built)))


@scenarios.command()
def landfalls(
    study: StudyPath,
    coast: Annotated[
        str,
        typer.Argument(metavar="COAST", help="The origins in order along the shore, with probabilities by category."),
    ],
    counts: Annotated[
        str | None, typer.Option(metavar="FILE", help="Landfalls by region and category, in place of probabilities.")
    ] = None,
    effects: Annotated[str | None, typer.Option(metavar="FILE", help="Your own tables 2 and 3.")] = None,
    shelter_share: Share = 1.0,
    seed: Annotated[int, typer.Option(min=0, help="For the travel factors.")] = 0,
    out: OutStudy = None,
) -> None:
    """Replace the storms with one for each landfall area and category, as the paper does."""
    from snpop_core import sources

    built = sources.landfall_storms(
        common.open_study(study),
        _table(coast),
        counts=_table(counts),
        effects=_table(effects),
        shelter_share=shelter_share,
        seed=seed,
    )
    save(built, study, out, _said(built))


@scenarios.command()
def draw(
    study: StudyPath,
    point: Annotated[list[str], typer.Option(metavar="LAT,LON", help="Repeat it for each point.")],
    wind: Annotated[float, typer.Option(min=0, max=300, help="In knots.")] = 100,
    area: Annotated[bool, typer.Option("--area", help="The points enclose an area, and are no track.")] = False,
    name: str = "Drawn storm",
    out: OutStudy = None,
    turnout: Annotated[str, typer.Option(help="low, likeliest or high.")] = "high",
) -> None:
    """Add a storm of probability 0, to test plans against."""
    from snpop_core import sources

    try:
        points = [(float(lat), float(lon)) for lat, lon in (text.split(",") for text in point)]
    except ValueError:
        common.fail("--point takes LAT,LON, such as 29.9,-90.1.")
    built = sources.add_drawn_storm(common.open_study(study), name, points, wind, area=area, turnout=turnout)
    save(built, study, out, f"Added storm {built.scenarios['id'].iloc[-1]}.")


@scenarios.command()
def forecast(
    study: StudyPath,
    file: Annotated[
        str, typer.Argument(metavar="FILE", help="The National Hurricane Center's shapefile zip, KMZ or text, or ATCF.")
    ],
    out: OutStudy = None,
    storm: Annotated[str | None, typer.Option(metavar="NAME", help="Which storm, where the file has several.")] = None,
) -> None:
    """Add a forecast advisory's storm, at three turnouts and probability 0."""
    from snpop_core import sources
    from snpop_core.present.operations import forecast_note

    built = sources.add_forecast_storm(common.open_study(study), common.open_tracks(file), storm=storm)
    added = built.scenarios.iloc[-1]
    said = f"Added storm {added['id']}: {added['name']}. {forecast_note(built, added['id'])}"
    _save_storms(built, study, out, said.strip())


@scenarios.command()
def reduce(
    study: StudyPath,
    out: Annotated[Path, typer.Option(metavar="STUDY", help="Where the smaller study goes.")],
    keep: Annotated[int, typer.Option(min=1, help="How many storms to keep.")] = 20,
    severe: Annotated[
        int | None, typer.Option(min=0, help="How many of them are the worst; by default a quarter.")
    ] = None,
    price: Annotated[bool, typer.Option("--price", help="Solve it, and price its plan on all the storms.")] = False,
) -> None:
    """Keep a few storms that stand for all, with the severe ones."""
    from snpop_core import solve, sources
    from snpop_core.commands.solving import solved, stop_without_plan

    whole = common.open_study(study)
    reduced = sources.reduce_storms(whole, keep, severe)
    save(reduced, out, None, _said(reduced))
    if price:
        best = solved(reduced)
        stop_without_plan(best)
        on_all = solve.evaluate(whole, best.plan or solve.Plan())
        stop_without_plan(on_all)
        print(
            f"Its plan costs ${best.objective:,.2f} a storm on these, and "
            f"${on_all.objective:,.2f} on all {len(whole.scenarios):,}."
        )
