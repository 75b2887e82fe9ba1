"""Summarize in one line how far an answer can be trusted."""

from collections.abc import Sequence

from snpop_core.present.findings.record import Finding, Level
from snpop_core.sources.costs import price_years
from snpop_core.study import Study
from snpop_core.words import counted, listed

# The trust line opens with the first of these sentences whose findings are all present.
_BASIS_SENTENCES = {
    ("no-shelters",): "Today's shelters are not listed yet.",
    ("wind-assumed", "flooding-guessed"): "Wind ratings are assumed, and flooding is estimated.",
    ("wind-assumed",): "Wind closes the most spaces, and wind ratings are assumed.",
    ("flooding-guessed",): "Flooding is estimated, not mapped.",
    ("maps-incomplete",): "Flooding is partly mapped and partly estimated.",
    ("no-surge",): "Only wind is modeled, not storm surge.",
}


def stated_in_trust_line(findings: Sequence[Finding]) -> tuple[str, ...]:
    """Return the ids of the findings that the trust line itself states."""
    found = {finding.id for finding in findings}
    return next((ids for ids in _BASIS_SENTENCES if found.issuperset(ids)), ())


def _basis(study: Study, findings: Sequence[Finding]) -> str:
    """Say which inputs are known, and which are estimated or assumed."""
    hazard = study.hazard
    if stated := stated_in_trust_line(findings):
        return _BASIS_SENTENCES[stated]
    if hazard and hazard.scenario_ids and (hazard.zones or hazard.flood):
        source = "surge maps" if hazard.flood else "zone maps"
        if years := price_years(study.shelters):
            return f"Flooding comes from {source}. Shelter use and costs ({listed(years)} prices) are assumed."
        return f"Flooding comes from {source}. Shelter use is assumed."
    if study.illustrative:
        return "This is an example with assumed figures."
    return "Storms and costs come from the study's tables."


def trust_line(study: Study, findings: Sequence[Finding]) -> str:
    """Return a line such as "Flooding is estimated, not mapped. 3 things to check, 1 serious."

    The line never contains text from the user's files.
    """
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
