"""What a kind of shelter is called: the paper's words for its case, and a planner's in a county."""

from snpop_core.study import Study

_IN_THE_PAPER = {"existing": "existing shelter", "temporary": "temporary shelter"}
COUNTY_WORDS = {"existing": "hurricane shelter", "temporary": "not rated for major hurricanes"}


def goes_by_ratings(study: Study) -> bool:
    """Whether its storms open or close each building by its rating, so that a kind says how it is built."""
    return study.hazard_rule.closes_by_rating


def kind_label(study: Study, kind: str) -> str:
    """Such as “Hurricane shelter”."""
    words = COUNTY_WORDS if goes_by_ratings(study) else _IN_THE_PAPER
    return words.get(kind, kind).capitalize()


def kind_plural(study: Study, kind: str) -> str:
    """Such as “Hurricane shelters”."""
    if kind == "temporary" and goes_by_ratings(study):
        return "Buildings not rated for major hurricanes"
    return kind_label(study, kind) + "s"


def kind_word(study: Study, kind: str) -> str:
    """For a list of choices or a sentence: such as “hurricane shelter” in a county, and else the stored word."""
    return COUNTY_WORDS.get(kind, kind) if goes_by_ratings(study) else kind
