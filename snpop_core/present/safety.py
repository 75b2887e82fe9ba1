"""What to say beside a plan about the ground that it stands on."""

from snpop_core.present.roads import road_cautions
from snpop_core.solve import Solution
from snpop_core.study.completeness import no_shelters_note
from snpop_core.study.storms.cautions import UNSAFE, cautions, surge_note
from snpop_core.words import counted, listed


def site_cautions(solution: Solution) -> list[str]:
    """Each caution about a site that the plan builds, then one line for each kind among the rest."""
    study, found = solution.study, cautions(solution.study)
    if study.illustrative and study.hazard is None:  # its sites are drawn at random
        return []
    at_shelter = found["table"] == "shelters"
    built = at_shelter & found["id"].isin(solution.plan.ids if solution.plan else ())
    passed_over = at_shelter & ~built & found["id"].isin(study.shelters["id"][study.shelters["kind"] == "candidate"])
    said, rest = found["caution"][built].tolist(), found[~built & ~passed_over]
    for kinds, words in (
        (UNSAFE[:1], "are in water: check their positions"),
        (UNSAFE[1:], "stand where a hurricane's surge may reach"),
        (("outside",), "are outside the region"),
        (("uncovered",), "are not covered by the storms that are plain tables"),
    ):
        some = rest[rest["kind"].isin(kinds)]
        if len(some) > 2:
            names = listed([*some["name"][:2], f"{len(some) - 2:,} more"])
            said.append(f"{counted(len(some), 'place')} {words} ({names}).")
        else:
            said += some["caution"].tolist()
    return said


def plan_cautions(solution: Solution) -> list[str]:
    return [
        *filter(None, [no_shelters_note(solution.study), surge_note(solution.study)]),
        *site_cautions(solution),
        *road_cautions(solution),
    ]
