"""What in a study came from a public source. Its notes have a line for each kind."""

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
    lines = [line.removeprefix(PREFIX) for line in study.settings.notes.splitlines() if line.startswith(PREFIX)]
    return dict(line.split(": ", 1) for line in lines if ": " in line)


def other_notes(study: Study) -> str:
    lines = study.settings.notes.splitlines()
    return "\n".join(line for line in lines if not (line.startswith(PREFIX) and ": " in line))
