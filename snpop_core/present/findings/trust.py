"""One line on how far an answer can be trusted."""

from collections.abc import Sequence

from snpop_core.present.findings.record import Finding, Level
from snpop_core.sources.costs import price_years
from snpop_core.study import Study
from snpop_core.words import counted, listed

# The first line whose findings are all present is the basis of the answer.
_BASES = {
    ("no-shelters",): "Today's shelters are not listed yet.",
    ("wind-assumed", "flooding-guessed"): "Wind strength is assumed, and flooding is guessed.",
    ("wind-assumed",): "Wind closes the most spaces, and shelters' strength is assumed.",
    ("flooding-guessed",): "First estimate: flooding is guessed.",
    ("maps-incomplete",): "Flooding is partly mapped, partly guessed.",
    ("no-surge",): "Storms go by wind alone, with no surge.",
}


def stated_in_trust_line(findings: Sequence[Finding]) -> tuple[str, ...]:
    """Return the ids of the findings that the trust line itself states."""
    found = {finding.id for finding in findings}
    return next((ids for ids in _BASES if found.issuperset(ids)), ())


def _basis(study: Study, findings: Sequence[Finding]) -> str:
    """What is fact, and what is guessed or assumed."""
    hazard = study.hazard
    if stated := stated_in_trust_line(findings):
        return _BASES[stated]
    if hazard and hazard.scenario_ids and (hazard.zones or hazard.flood):
        source = "surge maps" if hazard.flood else "zone maps"
        if years := price_years(study.shelters):
            return f"Flooding is from {source}; turnout and costs ({listed(years)} prices) are assumed."
        return f"Flooding is from {source}; turnout is assumed."
    if study.illustrative:
        return "An example: its figures are assumed."
    return "Storms and costs are as the study gives them."


def trust_line(study: Study, findings: Sequence[Finding]) -> str:
    """Such as “First estimate: flooding is guessed. 3 things to check, 1 serious.” It holds no text of the user's."""
    basis = _basis(study, findings)
    serious = sum(finding.level == Level.SERIOUS for finding in findings)
    to_check = sum(finding.level != Level.NOTE for finding in findings)
    if serious:
        return f"{basis} {counted(to_check, 'thing')} to check, {serious} serious."
    if to_check:
        return f"{basis} {counted(to_check, 'thing')} to check."
    if findings:
        return f"{basis} {counted(len(findings), 'note')}."
    return basis
