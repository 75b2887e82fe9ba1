"""`snpop scenarios`: commands that build storms, with their evacuees and outages."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from snpop_core.commands import common
from snpop_core.commands.building import OutStudy, save
from snpop_core.commands.common import BAD_INPUT, StudyPath

if TYPE_CHECKING:
    from snpop_core.study import Study

scenarios = typer.Typer(
    help="Build storms, with their evacuees and outages.", no_args_is_help=True, rich_markup_mode=None
)
Share = Annotated[float, typer.Option(min=0, max=1, help="The share of evacuees who use public shelters.")]


def _table(path: Path | None) -> Any:
    from snpop_core.sources import read_source

    return read_source(path).cells if path else None


def _said(study: "Study") -> str:
    return f"{len(study.scenarios):,} storms, {study.settings.disasters_per_year:.3g} a year."


@scenarios.command()
def history(
    study: StudyPath,
    tracks: Annotated[
        Path | None, typer.Option(metavar="FILE", help="HURDAT2 or IBTrACS; by default the bundled Atlantic storms.")
    ] = None,
    since: Annotated[int | None, typer.Option(metavar="YEAR")] = None,
    until: Annotated[int | None, typer.Option(metavar="YEAR")] = None,
    shelter_share: Share = 0.15,
    core_miles: Annotated[float, typer.Option(help="The wind is felt in full this far from the track.")] = 30,
    decay: Annotated[float, typer.Option(help="Beyond that, it falls as distance to this power.")] = 0.6,
    reach_miles: Annotated[float, typer.Option(help="It is not felt past this.")] = 200,
    classes: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own table of wind classes.")] = None,
    out: OutStudy = None,
) -> None:
    """Replace the storms with real tracks. This is no surge model."""
    from snpop_core import sources
    from snpop_core.hazard.wind import NO_SURGE

    opened, fixes = common.open_study(study), sources.read_tracks(tracks)
    common.tell(f"Read {fixes['storm'].nunique():,} storms and {len(fixes):,} fixes. {NO_SURGE}")
    rule = sources.WindRule(
        shelter_share, core_miles, decay, reach_miles, _table(classes) if classes else sources.wind_classes()
    )
    built = sources.history_storms(opened, fixes, rule, since=since, until=until)
    save(built, study, out, _said(built))


@scenarios.command()
def landfalls(
    study: StudyPath,
    coast: Annotated[
        Path,
        typer.Argument(metavar="COAST", help="The origins in order along the shore, with probabilities by category."),
    ],
    counts: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Landfalls by region and category, in place of probabilities.")
    ] = None,
    effects: Annotated[Path | None, typer.Option(metavar="FILE", help="Your own tables 2 and 3.")] = None,
    shelter_share: Share = 1.0,
    seed: Annotated[int, typer.Option(min=0, help="For the travel factors.")] = 0,
    out: OutStudy = None,
) -> None:
    """Replace the storms with one for each landfall area and category, as the paper does."""
    from snpop_core import sources

    options = {"counts": _table(counts), "effects": _table(effects), "shelter_share": shelter_share, "seed": seed}
    built = sources.landfall_storms(common.open_study(study), _table(coast), **options)
    save(built, study, out, _said(built))


@scenarios.command()
def draw(
    study: StudyPath,
    point: Annotated[list[str], typer.Option(metavar="LAT,LON", help="Repeat it for each point.")],
    wind: Annotated[float, typer.Option(min=0, max=300, help="In knots.")] = 100,
    area: Annotated[bool, typer.Option("--area", help="The points enclose an area, and are no track.")] = False,
    name: str = "Drawn storm",
    out: OutStudy = None,
) -> None:
    """Add a storm of probability 0, to test plans against."""
    from snpop_core import sources

    try:
        points = [(float(lat), float(lon)) for lat, lon in (text.split(",") for text in point)]
    except ValueError:
        common.fail("--point takes LAT,LON, such as 29.9,-90.1.", BAD_INPUT)
    built = sources.add_drawn_storm(common.open_study(study), name, points, wind, area=area)
    save(built, study, out, f"Added storm {built.scenarios['id'].iloc[-1]}.")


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
    save(reduced := sources.reduce_storms(whole, keep, severe), out, None, _said(reduced))
    if price:
        stop_without_plan(best := solved(reduced))
        stop_without_plan(on_all := solve.evaluate(whole, best.plan or solve.Plan()))
        print(
            f"Its plan costs ${best.objective:,.2f} a storm on these, and "
            f"${on_all.objective:,.2f} on all {len(whole.scenarios):,}."
        )
