"""The `snpop scenarios` commands, which build a study's storms along with their evacuees and site outages."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from snpop_core.commands import common, notices
from snpop_core.commands.building import OutStudy, given_options, parse_pairs, save
from snpop_core.commands.common import StudyPath

if TYPE_CHECKING:
    from snpop_core.study import Study

scenarios = typer.Typer(help="Add or change the study's storms.", no_args_is_help=True, rich_markup_mode=None)
Share = Annotated[
    float, typer.Option(min=0, max=1, help="Of the people who leave home, the fraction who use public shelters.")
]


def _read_table(path: str | None) -> Any:
    from snpop_core.sources import read_source

    return read_source(path).cells if path else None


def _storm_summary(study: "Study") -> str:
    from snpop_core.present.storms import storms_in_words

    return (
        f"The study has {storms_in_words(study)}, and expects {study.settings.disasters_per_year:.3g} storms per year."
    )


def _save_storms(study: "Study", path: Path, out: Path | None, summary: str) -> None:
    """Save the study, print the summary, and warn about any problem with its flood maps."""
    from snpop_core.present.findings.flood_risk import check_flood_maps

    save(study, path, out, summary)
    notices.warn_about_findings(check_flood_maps(study))


@scenarios.command()
def history(
    study: StudyPath,
    tracks: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="A file of storm tracks in HURDAT2 or IBTrACS format. The default is the bundled Atlantic storms.",
        ),
    ] = None,
    since: Annotated[int | None, typer.Option(metavar="YEAR", help="The first year of storms to use.")] = None,
    until: Annotated[int | None, typer.Option(metavar="YEAR", help="The last year of storms to use.")] = None,
    shelter_share: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=1,
            help="Wind rule: of the people who leave home, the fraction who use public shelters. The default is 0.15.",
        ),
    ] = None,
    core_miles: Annotated[
        float | None,
        typer.Option(
            help="Wind rule: the wind is at full strength within this many miles of the track. The default is 30."
        ),
    ] = None,
    decay: Annotated[
        float | None,
        typer.Option(
            help="Wind rule: beyond the core, the wind is multiplied by (core miles / distance) to this power. The "
            "default is 0.6."
        ),
    ] = None,
    reach_miles: Annotated[
        float | None, typer.Option(help="Wind rule: the wind has no effect beyond this many miles. The default is 200.")
    ] = None,
    classes: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="Wind rule: your own table of evacuation and damage by wind speed."),
    ] = None,
    out: OutStudy = None,
) -> None:
    """Replace the study's storms with past hurricanes.

    Each storm gets low, most likely and high shelter use, from a model that is fitted to past shelter counts. If
    you give any "Wind rule" option, a simpler rule is used instead, in which wind and distance alone determine who
    evacuates and what is damaged.
    """
    from snpop_core import sources

    loaded = common.open_study(study)
    fixes = common.open_tracks(tracks)
    notices.note("Storm tracks", [f"Read {fixes['storm'].nunique():,} storms and {len(fixes):,} track points."])
    wind_options = given_options(
        shelter_share=shelter_share,
        core_miles=core_miles,
        decay=decay,
        reach_miles=reach_miles,
        classes=_read_table(classes),
    )
    changed = sources.history_storms(
        loaded, fixes, sources.WindRule(**wind_options) if wind_options else None, since=since, until=until
    )
    _save_storms(changed, study, out, _storm_summary(changed))


def _parse_people(text: str, flag: str) -> float:
    from snpop_core.files.numbers import parse_number

    try:
        return parse_number(text)
    except ValueError as error:
        common.fail(f"{flag}: {error}")


def _with_need(study: "Study", category: str, figure: str) -> "Study":
    """Return the study with an official figure for one category's shelter demand. Blank, 0 or none removes it."""
    from snpop_core import sources

    number = category.upper().removeprefix("CAT")
    if not number.isdecimal():
        common.fail("--need must be a category and a number of people, such as 5=36116.")
    is_undone = figure.lower() in ("", "0", "none")
    return sources.with_need(study, int(number), None if is_undone else _parse_people(figure, "--need"))


def _with_all_leave(study: "Study", category: int | None, hosts: list[str] | None) -> "Study":
    """Return the study with a full evacuation. If the category or the host counties are not given, they are kept."""
    from snpop_core import sources
    from snpop_core.study.storms.standards import leaving_of

    leaving = leaving_of(study)
    if category is None:
        if leaving is None:
            common.fail("--host needs --all-leave N, where N is the weakest category in which everyone leaves.")
        category = leaving.from_category
    if not hosts and leaving:
        hosts = list(leaving.hosts)
    study = sources.with_all_leave(study, category, hosts or ())
    if study.settings.max_miles is not None:
        notices.note("Distance limit", [f"The longest trip allowed is now {study.settings.max_miles:,.0f} miles."])
    return study


@scenarios.command()
def levels(
    study: StudyPath,
    rates: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="Your own table of shelter use rates, with the columns zone and cat1 to cat5."
        ),
    ] = None,
    damage: Annotated[
        str | None, typer.Option(metavar="FILE", help="Your own table of damage to sites by hurricane category.")
    ] = None,
    must: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=5,
            metavar="N",
            help="Set the planning standard: shelter everyone in a Category N. Use 0 for no standard.",
        ),
    ] = None,
    out: OutStudy = None,
    need: Annotated[
        list[str] | None,
        typer.Option(
            metavar="N=PEOPLE",
            help="An official figure for shelter demand in a Category N, such as 5=36116. Write 5=none to remove it. "
            "Repeat the option for more categories.",
        ),
    ] = None,
    all_leave: Annotated[
        int | None,
        typer.Option(
            min=0,
            max=5,
            metavar="N",
            help="Evacuate the whole region in a Category N or stronger. Use 0 to turn this off.",
        ),
    ] = None,
    host: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COUNTY",
            help='With --all-leave, a county that hosts the evacuees, such as "Bibb, GA". Repeat the option for more.',
        ),
    ] = None,
    population: Annotated[
        str | None,
        typer.Option(metavar="PEOPLE", help="The region's population today. Every area is scaled to match it."),
    ] = None,
    cautious: Annotated[
        bool, typer.Option("--cautious", help="Assume that 15% of the people under an evacuation order use a shelter.")
    ] = False,
    new_rules: Annotated[
        bool,
        typer.Option(
            "--new-rules",
            help="Update a study from an earlier release: use the default rates, and open or close each building by "
            "its wind rating.",
        ),
    ] = False,
) -> None:
    """Add design storms for Categories 1 to 5.

    Their ids are CAT1 to CAT5, and their shelter demand comes from planning rates. They have a probability of 0, so
    they do not affect the expected cost per storm.
    """
    from snpop_core import sources
    from snpop_core.sources.scenarios import design
    from snpop_core.sources.scenarios.history import with_damage
    from snpop_core.sources.starting_values import note_on
    from snpop_core.study import with_standard

    if cautious and rates:
        common.fail("Give either --cautious or --rates.")
    changed = common.open_study(study)
    if new_rules:
        changed = design.with_current_rules(changed)
    changed = sources.design_storms(changed, _read_table(rates))
    if cautious:
        changed = design.with_cautious_rates(changed)
    if damage:
        changed = with_damage(changed, _read_table(damage))
    if population:
        changed = design.with_population(changed, _parse_people(population, "--population"))
    for category, figure in parse_pairs(need or [], "--need"):
        changed = _with_need(changed, category, figure)
    if all_leave is not None or host:
        changed = _with_all_leave(changed, all_leave, host)
    if must is not None:
        changed = with_standard(changed, f"CAT{must}" if must else None)
    evacuees = changed.demand.groupby("scenario")["evacuees"].sum()
    print(*(f"Category {n}: shelter demand is {evacuees.get(f'CAT{n}', 0):,.0f} people" for n in range(1, 6)), sep="\n")
    _save_storms(changed, study, out, note_on(changed, "Design storms"))


@scenarios.command()
def zones(
    study: StudyPath,
    category: Annotated[
        list[str] | None,
        typer.Option(
            metavar="ZONE=N",
            help="The weakest hurricane category that evacuates a zone, such as A=1. Write A=none if no category "
            "does. Repeat the option for more zones.",
        ),
    ] = None,
    out: OutStudy = None,
) -> None:
    """Count the people in each evacuation zone.

    Use --category to change which hurricane category evacuates a zone.
    """
    from snpop_core import sources
    from snpop_core.study import people_by_zone

    loaded = common.open_study(study)
    if category:
        loaded = sources.with_zone_categories(loaded, dict(parse_pairs(category, "--category")))
        save(loaded, study, out, "")
    for zone, first_category, people in people_by_zone(loaded).to_numpy():
        when_evacuated = "" if math.isnan(first_category) else f", evacuated from Category {first_category:.0f}"
        print(f"{zone}: about {people:,.0f} people{when_evacuated}")


@scenarios.command()
def calibrate(
    study: StudyPath,
    counts: Annotated[
        str,
        typer.Argument(
            metavar="COUNTS",
            help="A table of people sheltered in past storms, with the columns storm and people, and optionally area.",
        ),
    ],
    out: OutStudy = None,
    column: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FIELD=HEADER",
            help="Read a field (storm, people, area, shelter or day) from the column with this header.",
        ),
    ] = None,
    rows: Annotated[
        Literal["sum", "peak"] | None,
        typer.Option(help="How to combine several rows for one storm: add them (sum) or take the largest (peak)."),
    ] = None,
) -> None:
    """Fit shelter use to your own past shelter counts."""
    from snpop_core import sources
    from snpop_core.present.storms import rule_in_words
    from snpop_core.sources.scenarios.calibration import turnout_fit
    from snpop_core.sources.starting_values import note_on

    columns = dict(parse_pairs(column, "--column"))
    changed = sources.calibrate(common.open_study(study), _read_table(counts), columns=columns, rows=rows)
    save(changed, study, out, " ".join(rule_in_words(changed)))
    for row in turnout_fit(changed).itertuples():
        modeled = f"{row.likeliest:,.0f} ({row.low:,.0f} to {row.high:,.0f})"
        print(f"{row.storm}, {row.area}: {row.people:,.0f} people counted, {modeled} modeled")
    notices.note("Recorded in the study's notes", [note_on(changed, "Shelter use")])


@scenarios.command()
def landfalls(
    study: StudyPath,
    coast: Annotated[
        str,
        typer.Argument(
            metavar="COAST",
            help="A table of the evacuation areas in order along the shore, with a landfall probability for each "
            "category.",
        ),
    ],
    counts: Annotated[
        str | None,
        typer.Option(
            metavar="FILE", help="A table of past landfalls by region and category, to use instead of probabilities."
        ),
    ] = None,
    effects: Annotated[
        str | None,
        typer.Option(
            metavar="FILE",
            help="Your own table of effects by category and distance from landfall. It replaces Tables 2 and 3 of Li "
            "and Jin's paper.",
        ),
    ] = None,
    shelter_share: Share = 1.0,
    seed: Annotated[int, typer.Option(min=0, help="The random seed for each storm's travel cost factor.")] = 0,
    out: OutStudy = None,
) -> None:
    """Replace the storms with one per landfall and category.

    This is how Li and Jin's paper builds its scenarios.
    """
    from snpop_core import sources

    changed = sources.landfall_storms(
        common.open_study(study),
        _read_table(coast),
        counts=_read_table(counts),
        effects=_read_table(effects),
        shelter_share=shelter_share,
        seed=seed,
    )
    save(changed, study, out, _storm_summary(changed))


@scenarios.command()
def draw(
    study: StudyPath,
    point: Annotated[
        list[str],
        typer.Option(
            metavar="LAT,LON",
            help="A point on the track, such as 29.9,-90.1. Repeat the option for each point, in order.",
        ),
    ],
    wind: Annotated[float, typer.Option(min=0, max=300, help="The storm's wind speed, in knots.")] = 100,
    area: Annotated[
        bool, typer.Option("--area", help="Treat the points as the outline of the affected area instead of a track.")
    ] = False,
    name: Annotated[str, typer.Option(help="The storm's name.")] = "Drawn storm",
    out: OutStudy = None,
    turnout: Annotated[
        str, typer.Option(help="The level of shelter use: low, likeliest (most likely) or high.")
    ] = "high",
) -> None:
    """Add a storm on a track that you draw.

    Use the storm to test plans. It has a probability of 0, so it does not affect the expected cost per storm.
    """
    from snpop_core import sources

    try:
        points = [(float(lat), float(lon)) for lat, lon in (text.split(",") for text in point)]
    except ValueError:
        common.fail("--point must be written as LAT,LON, such as 29.9,-90.1.")
    changed = sources.add_drawn_storm(common.open_study(study), name, points, wind, area=area, turnout=turnout)
    save(changed, study, out, f"Added storm {changed.scenarios['id'].iloc[-1]}.")


@scenarios.command()
def forecast(
    study: StudyPath,
    file: Annotated[
        str,
        typer.Argument(
            metavar="FILE", help="A National Hurricane Center advisory (shapefile zip, KMZ or text), or an ATCF file."
        ),
    ],
    out: OutStudy = None,
    storm: Annotated[
        str | None, typer.Option(metavar="NAME", help="The storm to use, if the file has several.")
    ] = None,
) -> None:
    """Add the storm in a forecast advisory.

    The storm gets low, most likely and high shelter use. It has a probability of 0, so it does not affect the
    expected cost per storm.
    """
    from snpop_core import sources
    from snpop_core.present.operations import forecast_note

    changed = sources.add_forecast_storm(common.open_study(study), common.open_tracks(file), storm=storm)
    added = changed.scenarios.iloc[-1]
    summary = f"Added storm {added['id']}: {added['name']}. {forecast_note(changed, added['id'])}"
    _save_storms(changed, study, out, summary.strip())


@scenarios.command()
def reduce(
    study: StudyPath,
    out: Annotated[Path, typer.Option(metavar="STUDY", help="Save the smaller study here.")],
    keep: Annotated[int, typer.Option(min=1, help="The number of storms to keep.")] = 20,
    severe: Annotated[
        int | None,
        typer.Option(
            min=0, help="How many of the kept storms are the most severe ones. The default is a quarter of them."
        ),
    ] = None,
    price: Annotated[
        bool,
        typer.Option("--price", help="Also solve the smaller study, and evaluate its plan on all the original storms."),
    ] = False,
) -> None:
    """Keep a few representative storms, to solve faster.

    The most severe storms are always kept.
    """
    from snpop_core import solve, sources
    from snpop_core.commands.solving import fail_if_no_plan, solve_with_progress

    original = common.open_study(study)
    reduced = sources.reduce_storms(original, keep, severe)
    save(reduced, out, None, _storm_summary(reduced))
    if price:
        best = solve_with_progress(reduced)
        fail_if_no_plan(best)
        on_all = solve.evaluate(original, best.plan or solve.Plan())
        fail_if_no_plan(on_all)
        print(
            f"The smaller study's plan costs ${best.objective:,.2f} per storm on the storms that were kept, and "
            f"${on_all.objective:,.2f} on all {len(original.scenarios):,}."
        )
