"""What in a study came from a public source. Its notes repeat each credit, for people to read."""

from snpop_core.study.study import Study

PREFIX = "Fetched "
TITLES = {  # in the order of fetching
    "people": "Block groups",
    "zones": "Evacuation zones",
    "shelters": "Shelters",
    "roads": "Roads",
    "surge": "Surge maps",
    "schools": "Schools",
}


def fetched(study: Study) -> dict[str, str]:
    """By kind, such as shelters: the source, the date and what arrived."""
    return dict(study.settings.fetched)


def other_notes(study: Study) -> str:
    """Return the notes without the lines that repeat a source's credit."""
    repeated = {f"{PREFIX}{kind}: {credit}" for kind, credit in study.settings.fetched}
    return "\n".join(line for line in study.settings.notes.splitlines() if line not in repeated)
