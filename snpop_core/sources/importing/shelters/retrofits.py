"""Decide which buildings in a list are built or retrofitted for hurricanes, and record the basis for each."""

import pandas as pd

from snpop_core.files.problems import quoted, refusal, suggestion
from snpop_core.hazard.closing import FULL_RATING, RATED_TO, UNRATED_BUILDING_RATING
from snpop_core.sources.importing.pending import PendingImport
from snpop_core.sources.importing.questions import Choice, Question, shell_word
from snpop_core.sources.importing.shelters.cell_words import NO, OUT_OF_USE, SAFE_ROOM_PATTERN, YES, describes_safe_room
from snpop_core.sources.importing.shelters.safety import read_meanings
from snpop_core.sources.importing.shelters.safety_columns import RETROFITTED, STATUS, is_like
from snpop_core.words import counted, first_few

_KIND_CHOICES = (
    Choice(
        f"None is retrofitted: they open up to Category {UNRATED_BUILDING_RATING}",
        "--kind temporary",
        {"kind": "temporary"},
    ),
    Choice("All are built or retrofitted for a Category 5", "--kind existing", {"kind": "existing"}),
    Choice("They are candidate sites, not built yet", "--kind candidate", {"kind": "candidate"}),
)


def building_names(pending: PendingImport) -> pd.Series:
    """Return each building's name, with its row number added if several rows share that name."""
    row = pd.Series(pending.rows.index.astype(str), pending.rows.index)
    names = pending.rows.get("name", pd.Series("", row.index, str))
    names = names.mask(names == "", "Row " + row)
    shared = names[pending.is_kept].duplicated(keep=False).reindex(row.index, fill_value=False)
    return names.mask(shared, names + " (row " + row + ")")


def _planners_answers(pending: PendingImport, names: pd.Series) -> pd.Series:
    """Return the planner's answer for each building, or NaN. A name without a row covers all rows of that name.

    This may add a note to `pending`.
    """
    answers = pending.options.retrofitted
    plain = pending.rows.get("name", names)
    for name in answers.keys() - {*names, *plain}:
        pending.notes.append(f"No building is named {quoted(name)}. {suggestion(name, names)}".strip())
    return names.map(answers).fillna(plain.map(answers))


def read_kinds(pending: PendingImport, unreadable_rating: pd.Series) -> pd.DataFrame:
    """Set each row's `kind`, and return the review's table of buildings.

    The planner's answer for a building comes first, then the file's kind, rating and retrofit columns, and last the
    planner's answer for the whole list. Free text never makes a building safer.
    """
    options = pending.options
    rows = pending.rows
    if options.kind not in ("", "existing", "temporary", "candidate"):
        raise refusal(f"{quoted(options.kind)} is not a kind of shelter.", "Use existing, temporary or candidate.")
    kind = pd.Series("", rows.index, str)
    basis = pd.Series("", rows.index, str)

    def decide(where: pd.Series, value: "str | pd.Series", reason: str) -> None:
        where = where & (basis == "")
        kind.mask(where, value, inplace=True)
        basis.mask(where, reason, inplace=True)

    names = building_names(pending)
    answers = _planners_answers(pending, names)
    rating = rows.get(RATED_TO, pd.Series(index=rows.index, dtype=float))
    decide(answers.notna(), answers.map({True: "existing", False: "temporary"}), "Your answer")
    if RATED_TO in rows:
        overruled = ((kind == "existing") & (rating < FULL_RATING)) | ((kind == "temporary") & (rating == FULL_RATING))
        rows[RATED_TO] = rating.mask(overruled)
    if "kind" in rows:
        decide(rows["kind"] != "", rows["kind"], f"The column {pending.columns['kind']}")
    listed_kind = options.kind or "existing"
    if options.kind != "candidate":
        decide(unreadable_rating, "temporary", "The wind rating is not understood")
        by_rating = rating.eq(FULL_RATING).map({True: "existing", False: "temporary"})
        decide(
            rating.notna(), by_rating if options.as_sites or options.kind_by_rating else listed_kind, "The wind rating"
        )
        marks = read_meanings(pending, RETROFITTED)
        for header in marks:
            decide(marks[header] == YES, "existing", f"The column {header}")
        for header in marks:
            # A "no" here does not prove that a building is weak.
            if not is_like(header, "ehpa|.*saferoom.*|retrofit.*"):
                decide(marks[header] == NO, "temporary", f"The column {header}")
    in_use = pending.is_kept & (rows.get(STATUS, kind) != OUT_OF_USE)
    unrated = in_use & (basis == "")
    if unrated.any() and options.kind != "candidate":
        _ask_about_unrated(pending, names[unrated])
    decide(basis == "", listed_kind, "The kind set for the whole list" if options.kind else "Assumed")
    rows["kind"] = kind
    buildings = {"building": names, "spaces": rows["capacity"], "retrofitted": kind == "existing", "basis": basis}
    return pd.DataFrame(buildings)[in_use & (kind != "candidate")].reset_index(drop=True)


def _described_as_safe_rooms(pending: PendingImport, names: pd.Series) -> list[str]:
    described = pd.Series(False, names.index)
    for _, cells in pending.source.cells.loc[names.index].items():
        mentions = cells[cells.str.contains(SAFE_ROOM_PATTERN, case=False)]
        described[mentions.index] |= mentions.map(describes_safe_room).astype(bool)
    return names[described].tolist()


def _ask_about_unrated(pending: PendingImport, names: pd.Series) -> None:
    """Ask how the unrated buildings are built, unless the planner has said, and record what is assumed.

    This one answer can change the deficit more than any other.
    """
    kind = pending.options.kind
    buildings_text = f"{counted(len(names), 'building')} ({first_few(names.tolist())})"
    rating_text = f"usable up to Category {UNRATED_BUILDING_RATING}" if kind == "temporary" else "safe in a Category 5"
    counted_as = "They are counted as" if kind else "They are assumed to be"
    pending.assumed = f"The list gives no wind rating for {buildings_text}. {counted_as} {rating_text}."
    safe_rooms = _described_as_safe_rooms(pending, names)
    described = f"The list describes {first_few(safe_rooms, 6)} as a safe room, which only you can confirm."
    if kind == "temporary" and safe_rooms:
        pending.notes.append(
            f"{described} To count a safe room, mark that building as retrofitted (--retrofitted NAME)."
        )
    if kind:
        return
    text = f"The list gives no wind rating for {buildings_text}. How are they built?"
    choices = list(_KIND_CHOICES)
    if safe_rooms:
        text += f" {described}"
        flags = " ".join(f"--retrofitted {shell_word(name)}" for name in safe_rooms)
        changes = {"kind": "temporary", "retrofitted": dict.fromkeys(safe_rooms, True)}
        label = f"Only the {counted(len(safe_rooms), 'safe room')} can open in a Category 5"
        choices.insert(1, Choice(label, f"--kind temporary {flags}", changes))
    pending.questions.append(
        Question(
            text, tuple(choices), "Until you answer, the unrated buildings are assumed to be safe in a Category 5."
        )
    )
