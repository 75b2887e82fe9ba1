"""One line on how far an answer can be trusted."""

from collections.abc import Sequence

from snpop_core.present.findings.record import Finding, Level
from snpop_core.sources.costs import price_years
from snpop_core.study import Study
from snpop_core.words import counted, listed


def _basis(study: Study, found: set[str]) -> str:
    """What is fact, and what is guessed or assumed."""
    hazard = study.hazard
    if "no-shelters" in found:
        return "Today's shelters are not listed yet."
    if "wind-assumed" in found and "flooding-guessed" in found:
        return "Wind strength is assumed, and flooding is guessed."
    if "wind-assumed" in found:
        return "Wind closes the most spaces, and shelters' strength is assumed."
    if "flooding-guessed" in found:
        return "First estimate: flooding is guessed."
    if "maps-incomplete" in found:
        return "Flooding is partly mapped, partly guessed."
    if hazard and hazard.scenario_ids and (hazard.zones or hazard.flood):
        source = "surge maps" if hazard.flood else "zone maps"
        if years := price_years(study.shelters):
            return f"Flooding is from {source}; turnout and costs ({listed(years)} prices) are assumed."
        return f"Flooding is from {source}; turnout is assumed."
    if "no-surge" in found:
        return "Storms go by wind alone, with no surge."
    if study.illustrative:
        return "An example: its figures are assumed."
    return "Storms and costs are as the study gives them."


def trust_line(study: Study, findings: Sequence[Finding]) -> str:
    """Such as “First estimate: flooding is guessed. 3 things to check, 1 serious.” It holds no text of the user's."""
    basis = _basis(study, {finding.id for finding in findings})
    serious = sum(finding.level == Level.SERIOUS for finding in findings)
    to_check = sum(finding.level != Level.NOTE for finding in findings)
    if serious:
        return f"{basis} {counted(to_check, 'thing')} to check, {serious} serious."
    if to_check:
        return f"{basis} {counted(to_check, 'thing')} to check."
    if findings:
        return f"{basis} {counted(len(findings), 'note')}."
    return basis
