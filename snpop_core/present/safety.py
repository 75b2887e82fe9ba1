"""What to say beside a plan about the ground that it stands on."""

from snpop_core.analysis import Operation
from snpop_core.present.roads import road_cautions
from snpop_core.solve import Solution
from snpop_core.study.completeness import no_shelters_note
from snpop_core.study.storms.cautions import UNSAFE, cautions, surge_note
from snpop_core.words import counted, first_few


def site_cautions(solution: Solution) -> list[str]:
    """Each caution about a site that the plan builds, then one line for each kind among the rest."""
    study, found = solution.study, cautions(solution.study)
    if study.illustrative and study.hazard is None:  # its sites are drawn at random
        return []
    at_shelter = found["table"] == "shelters"
    built = at_shelter & found["id"].isin(solution.plan.ids if solution.plan else ())
    passed_over = at_shelter & ~built & found["id"].isin(study.shelters["id"][study.shelters["kind"] == "candidate"])
    away = built & (found["kind"] == "outside")
    away &= away.sum() > 2
    said, rest = found["caution"][built & ~away].tolist(), found[~built & ~passed_over]
    if away.any():
        said.append(f"The plan builds outside the region, at {first_few(found['name'][away].unique().tolist())}.")
    for kinds, words in (
        (UNSAFE[:1], "are in water: check their positions"),
        (UNSAFE[1:], "stand where a hurricane's surge may reach"),
        (("outside",), "are outside the region"),
        (("uncovered",), "are not covered by the storms that are plain tables"),
    ):
        some = rest[rest["kind"].isin(kinds)].drop_duplicates("caution")
        if len(some) > 2:
            said.append(f"{counted(len(some), 'site')} {words} ({first_few(some['name'].tolist(), 3)}).")
        else:
            said += some["caution"].tolist()
    return said


def _upgrades_of_closed(solution: Solution) -> list[str]:
    shelters = solution.study.shelters
    hardened = shelters["upgrades"][shelters["id"].isin(solution.plan.ids if solution.plan else ())]
    names = shelters["name"][shelters["id"].isin(hardened) & (shelters["status"] == "exclude")].unique().tolist()
    return [f"The plan rebuilds {first_few(names)}, though excluded: exclude the upgrade too, to close it."] * bool(
        names
    )


def opening_cautions(operation: Operation) -> list[str]:
    """What officials must check before they send people to these shelters."""
    study, found = operation.study, cautions(operation.study)
    if study.illustrative and study.hazard is None:
        return []
    opened = found["id"].isin([*operation.open_shelters["shelter"], *operation.next_shelters["shelter"]])
    unsafe = found["caution"][opened & (found["table"] == "shelters") & found["kind"].isin(UNSAFE)].unique()
    return [*filter(None, [surge_note(study)]), *(f"{said} Check it against the evacuation order." for said in unsafe)]


def plan_cautions(solution: Solution) -> list[str]:
    return [
        *filter(None, [no_shelters_note(solution.study), surge_note(solution.study)]),
        *_upgrades_of_closed(solution),
        *site_cautions(solution),
        *road_cautions(solution),
    ]
