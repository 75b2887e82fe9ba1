"""Name the kinds of shelter, in the paper's terms for its case and in a planner's terms for a county."""

from snpop_core.study import Study

# The words for each kind of shelter: those of Li and Jin's paper, and those for a study that uses wind ratings.
_PAPER_WORDS = {"existing": "existing shelter", "temporary": "temporary shelter"}
COUNTY_WORDS = {"existing": "hurricane shelter", "temporary": "not rated for major hurricanes"}


def uses_wind_ratings(study: Study) -> bool:
    """Return whether storms close buildings by their wind ratings, so that a shelter's kind describes its strength."""
    return study.hazard_rule.closes_by_rating


def kind_label(study: Study, kind: str) -> str:
    """Return the label for a kind of shelter, such as "Hurricane shelter"."""
    words = COUNTY_WORDS if uses_wind_ratings(study) else _PAPER_WORDS
    return words.get(kind, kind).capitalize()


def kind_plural(study: Study, kind: str) -> str:
    """Return the plural label for a kind of shelter, such as "Hurricane shelters"."""
    if kind == "temporary" and uses_wind_ratings(study):
        return "Buildings not rated for major hurricanes"
    return kind_label(study, kind) + "s"


def kind_word(study: Study, kind: str) -> str:
    """Return a kind in lowercase for a menu or a sentence: the planner's term in a county, or else the stored value."""
    return COUNTY_WORDS.get(kind, kind) if uses_wind_ratings(study) else kind
