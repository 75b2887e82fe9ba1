"""Look up which of a study's data was downloaded from public sources. The study's notes repeat each credit."""

from snpop_core.study.study import Study

CREDIT_NOTE_PREFIX = "Fetched "  # starts the note that credits a download, as in "Fetched roads: ..."
DOWNLOAD_TITLES = {  # in the order in which they are downloaded
    "people": "Block groups",
    "zones": "Evacuation zones",
    "shelters": "Shelters",
    "roads": "Roads",
    "surge": "Surge maps",
    "schools": "Schools",
}


def fetched(study: Study) -> dict[str, str]:
    """Return the credit (source, date and contents) of each kind of downloaded data, such as "shelters"."""
    return dict(study.settings.fetched)


def other_notes(study: Study) -> str:
    """Return the notes without the lines that repeat a source's credit."""
    repeated = {f"{CREDIT_NOTE_PREFIX}{kind}: {credit}" for kind, credit in study.settings.fetched}
    return "\n".join(line for line in study.settings.notes.splitlines() if line not in repeated)
