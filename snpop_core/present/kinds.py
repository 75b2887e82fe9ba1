"""What a kind of shelter is called: the paper's words for its case, and a planner's in a county."""

from snpop_core.hazard.effects import rule_of
from snpop_core.study import Study

_IN_THE_PAPER = {"existing": "Existing shelter", "temporary": "Temporary shelter", "candidate": "Candidate"}
_IN_A_COUNTY = {"existing": "Hardened shelter", "temporary": "Ordinary building", "candidate": "Candidate"}
_COUNTY_WORDS = {"existing": "hardened", "temporary": "ordinary building"}


def goes_by_ratings(study: Study) -> bool:
    """Whether its storms open or close each building by its rating, so that a kind says how it is built."""
    return rule_of(study.hazard).closes_by_rating


def kind_label(study: Study, kind: str) -> str:
    """Such as “Ordinary building”."""
    labels = _IN_A_COUNTY if goes_by_ratings(study) else _IN_THE_PAPER
    return labels.get(kind, kind.capitalize())


def kind_word(study: Study, kind: str) -> str:
    """For a list of choices or a sentence: “ordinary building” or “hardened” in a county, and else the stored word."""
    return _COUNTY_WORDS.get(kind, kind) if goes_by_ratings(study) else kind
