"""Run every check on a study, a solution or an operation, and collect the findings."""

from collections.abc import Collection, Iterator

from snpop_core.analysis import Operation
from snpop_core.analysis.traffic import crossing_water, share_over_water
from snpop_core.memo import cached_on_owner
from snpop_core.present.findings import flood_risk, shelters, travel
from snpop_core.present.findings.record import Finding, Level, worst_first
from snpop_core.solve import Solution
from snpop_core.study import Study

_MAX_WARNINGS_QUOTED = 8  # of the study's own warnings


def _check_table_warnings(study: Study) -> Iterator[Finding]:
    """Report the warnings from reading the study's files. Each warning includes its own fix."""
    if not study.warnings:
        return
    messages = [str(problem) for problem in study.warnings[:_MAX_WARNINGS_QUOTED]]
    if len(study.warnings) > _MAX_WARNINGS_QUOTED:
        messages.append(
            f"There are {len(study.warnings) - _MAX_WARNINGS_QUOTED:,} more. Run `snpop check` to list them."
        )
    yield Finding("tables", Level.CHECK, "Possible errors in the study's tables", " ".join(messages))


def _study_findings(study: Study, built: Collection[str] | None) -> Iterator[Finding]:
    """Yield the findings about a study's inputs. `built` holds the plan's site ids, or is None without a solution."""
    yield from shelters.check_shelter_list(study)
    yield from flood_risk.check_sites(study, built)
    yield from shelters.check_wind_ratings(study)
    yield from flood_risk.check_flood_maps(study)
    yield from shelters.check_buildings(study.shelters.query("kind != 'candidate' and status != 'exclude'"))
    yield from shelters.check_groups(study)
    yield from _check_table_warnings(study)


def _solution_findings(solution: Solution) -> Iterator[Finding]:
    study = solution.study
    built = solution.plan.ids if solution.plan else ()
    if solution.warnings:
        title = (
            "The plan breaks the study's rules" if solution.status == "evaluated" else "The solver reported warnings"
        )
        yield Finding("solve", Level.SERIOUS, title, " ".join(solution.warnings))
    yield from travel.check_cut_off(solution)
    yield from flood_risk.check_low_ground(study, built)
    yield from _study_findings(study, built)
    yield from shelters.check_retrofits(study, built)
    if study.roads.empty and solution.plan is not None:
        yield from travel.check_straight_lines(share_over_water(solution))


@cached_on_owner(1)
def findings_of(answer: Solution | Study) -> tuple[Finding, ...]:
    """Return the findings for a study or a solution, the most serious first. A solution's include its study's."""
    if isinstance(answer, Study):
        return worst_first(_study_findings(answer, None))
    return worst_first(_solution_findings(answer))


@cached_on_owner(1)
def findings_of_operation(operation: Operation) -> tuple[Finding, ...]:
    """Return what officials must check before they send people to these shelters, the most serious first."""
    study = operation.study
    if study.illustrative and study.hazard is None:  # its sites are drawn at random
        return ()
    in_use = [*operation.open_shelters["shelter"], *operation.next_shelters["shelter"]]
    findings = [
        *shelters.check_wind_damage(operation),
        *flood_risk.check_flood_maps(study),
        *flood_risk.check_opened(study, in_use),
        *shelters.check_buildings(study.shelters[study.shelters["id"].isin(in_use)]),
        *shelters.check_special_needs_floor(study),
    ]
    if study.roads.empty:
        findings += travel.check_straight_lines(crossing_water(study, operation.assignments))
    return worst_first(findings)
