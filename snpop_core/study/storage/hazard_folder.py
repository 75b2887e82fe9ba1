"""Read and write the folder `hazard`, which holds the rules that generate a study's storms.

docs/format.md describes its files.
"""

import tomllib
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w

from snpop_core.files.csvout import csv_bytes
from snpop_core.files.disk import read_file
from snpop_core.files.problems import StudyError, refusal
from snpop_core.files.sheet import read_csv
from snpop_core.hazard.assumptions import Drawn, Hazard, History, Leaving
from snpop_core.hazard.earlier_rules import read_earlier_rules, write_earlier_rules
from snpop_core.hazard.storms.categories import CATEGORIES, checked_damage
from snpop_core.hazard.storms.tracks import Tracks
from snpop_core.hazard.surge.unsafe_ground import ZONE
from snpop_core.hazard.surge.zones import Zones
from snpop_core.hazard.turnout.fitted import TURNOUTS, TurnoutRule
from snpop_core.hazard.turnout.planning import checked_rates
from snpop_core.study.checking.checks import Tables
from snpop_core.study.checking.columns import typed_table
from snpop_core.study.format.schema import TABLES
from snpop_core.study.storage import surge
from snpop_core.study.storage.contents import Contents, tables_to_save
from snpop_core.study.storms.overrides import SET_BY_YOU
from snpop_core.study.storms.updating import GENERATED_COLUMNS, TABLES_WITH_ZONES, Before, saved_digests

FOLDER = "hazard"
RECIPE_FILE = f"{FOLDER}/recipe.toml"  # the assumptions from which the storms are generated
_TRACKS_FILE, _ZONES_FILE = f"{FOLDER}/tracks.csv", f"{FOLDER}/zones.csv"
_SURGE_FILE = f"{FOLDER}/surge.bin"
_RECIPE_MARKER = b"snpop_layout"  # a recipe that lacks this key was not written by snpop
_LAYOUT_VERSION = 1
# Copies of the tables as they were last saved, which show what the user has edited since.
_SAVED_TABLE_FILES = {name: f"{FOLDER}/saved-{name}.csv" for name in (*GENERATED_COLUMNS, *TABLES_WITH_ZONES)}
FILE_NAMES = (RECIPE_FILE, _TRACKS_FILE, _ZONES_FILE, _SURGE_FILE, *_SAVED_TABLE_FILES.values())


def has_snpop_recipe(study: Path) -> bool:
    """Return whether a study's folder `hazard` was written by snpop, rather than being the user's own folder."""
    return (study / RECIPE_FILE).is_file() and _RECIPE_MARKER in read_file(study / RECIPE_FILE)


def files_of(study: Contents, written: Mapping[str, bytes]) -> dict[str, bytes]:
    """Return the folder's files by name. `written` holds CSV files that are already encoded and can be reused.

    The files include copies of the generated tables, so that snpop can detect edits made outside it.
    """
    hazard = study.hazard
    if hazard is None:
        return {}
    number, tables = tables_to_save(study)
    inputs = saved_digests(tables, hazard, number)[0]
    record: dict[str, Any] = {
        "snpop_layout": _LAYOUT_VERSION,
        "scale": hazard.scale,
        "own_frequency": hazard.own_frequency,
        "dropped": sorted(hazard.dropped),
        "saved": {"inputs": inputs, "disasters_per_year": study.settings.disasters_per_year},
        "turnout": asdict(hazard.rule),
    }
    record |= {
        name: rows.to_dict("records")
        for name in ("damage", "rates", "counts")
        if (rows := getattr(hazard, name)) is not None
    }
    record["by_rating"] = hazard.by_rating
    if hazard.need:
        record["need"] = {str(category): people for category, people in hazard.need.items()}
    if hazard.leaving:
        record["leaving"] = {name: value for name, value in asdict(hazard.leaving).items() if value is not None}
    files = {
        _SAVED_TABLE_FILES[name]: written.get(TABLES[name].file) or csv_bytes(tables[name])
        for name in GENERATED_COLUMNS
    }
    if history := hazard.history:
        record["history"] = {"since": history.since, "until": history.until}
        files[_TRACKS_FILE] = csv_bytes(history.tracks.table)
    if hazard.drawn:
        record["drawn"] = [_drawn_record(storm) for storm in hazard.drawn]
    if hazard.zones:
        record["zones"] = dict(hazard.zones.categories)
        files[_ZONES_FILE] = csv_bytes(hazard.zones.table)
        files |= {
            _SAVED_TABLE_FILES[name]: csv_bytes(tables[name].filter(["id", ZONE, SET_BY_YOU]))
            for name in TABLES_WITH_ZONES
        }
    if hazard.flood:
        record["surge"] = surge.record_of(hazard.flood)
        files[_SURGE_FILE] = surge.cells_of(hazard.flood)
    write_earlier_rules(hazard, record)
    return {RECIPE_FILE: tomli_w.dumps(record).encode(), **files}


@dataclass(frozen=True)
class SavedHazard:
    """A hazard read from files, with the digest of its inputs and the storm frequency at the time it was saved."""

    hazard: Hazard
    inputs: str
    disasters_per_year: float
    files: Mapping[str, bytes]

    def before(self, tables: Tables) -> Before:
        """Return the study's state when it was saved.

        If a table's saved copy is lost, every value that differs from the generated one is treated as user-supplied.
        """
        saved = {name: frame.iloc[:0] for name, frame in tables.items()}
        for name, file in _SAVED_TABLE_FILES.items():
            if file in self.files:
                sheet = read_csv(self.files[file], file)
                typed = (
                    typed_table(TABLES[name].in_format(1), sheet, [], []) if name in GENERATED_COLUMNS else sheet.cells
                )
                if len(typed):
                    saved[name] = typed.drop_duplicates(list(TABLES[name].key))
        return Before(saved, self.disasters_per_year, self.hazard)


def _checked_tracks(table: pd.DataFrame) -> Tracks:
    tracks = Tracks(table[["id", "name", "start", "area", "fixes"]].reset_index(drop=True))
    if not all(len(track.fixes) and (abs(track.fixes[:, 1]) <= 90).all() for track in tracks):
        raise ValueError("a track has no usable positions")
    return tracks


def _checked_category(value: str | int) -> int:
    if int(value) not in CATEGORIES:
        raise ValueError(f"there is no Category {value}")
    return int(value)


def _drawn_record(storm: Drawn) -> dict[str, Any]:
    record = {"track": storm.track.table.iloc[0].to_dict(), "turnouts": storm.turnouts}
    if storm.stronger_before or storm.note:
        record |= {"stronger_before": storm.stronger_before, "note": storm.note}
    if storm.forecast_of:
        record["forecast_of"] = storm.forecast_of
    return record


def _forecast_of(record: dict[str, Any]) -> str:
    """Return the name of the storm that a record forecasts, or "".

    Earlier releases kept it only in the track's name.
    """
    before, _, name = str(record["track"].get("name", "")).partition("Forecast of ")
    return str(record.get("forecast_of", "" if before else name))


def _read_drawn(record: dict[str, Any]) -> Drawn:
    return Drawn(
        _checked_tracks(pd.DataFrame([record["track"]], dtype=str)),
        tuple(record["turnouts"]),
        stronger_before=abs(float(record.get("stronger_before", 0))),
        note=str(record.get("note", "")),
        forecast_of=_forecast_of(record),
    )


def _read_leaving(record: Mapping[str, Any]) -> Leaving:
    usual_miles = float(record["usual_miles"]) if "usual_miles" in record else None
    return Leaving(_checked_category(record["from_category"]), tuple(map(str, record["hosts"])), usual_miles)


def _read_recipe(record: Mapping[str, Any], files: Mapping[str, bytes]) -> Hazard:
    hazard = Hazard(
        rule=TurnoutRule(**{name: float(value) for name, value in record["turnout"].items()}),
        damage=checked_damage(pd.DataFrame(record["damage"])),
        rates=checked_rates(pd.DataFrame(record["rates"])) if "rates" in record else None,
        counts=pd.DataFrame(record["counts"])[["storm", "area", "people", *TURNOUTS]] if "counts" in record else None,
        drawn=tuple(map(_read_drawn, record.get("drawn", ()))),
        scale=abs(float(record["scale"])),
        dropped=frozenset(record["dropped"]),
        own_frequency=bool(record["own_frequency"]),
        by_rating=bool(record.get("by_rating", False)),
        need={_checked_category(category): abs(int(people)) for category, people in record.get("need", {}).items()},
        leaving=_read_leaving(record["leaving"]) if "leaving" in record else None,
    )
    if past := record.get("history"):
        tracks = _checked_tracks(read_csv(files[_TRACKS_FILE], _TRACKS_FILE).cells)
        hazard = replace(hazard, history=History(tracks, int(past["since"]), int(past["until"])))
    if categories := record.get("zones"):
        zones = Zones.of(read_csv(files[_ZONES_FILE], _ZONES_FILE).cells, categories)
        hazard = replace(hazard, zones=zones.with_categories(zones.categories))
    if "surge" in record:
        hazard = replace(hazard, flood=surge.flood_from(record["surge"], files[_SURGE_FILE]))
    return read_earlier_rules(hazard, record)


def read_hazard(files: Mapping[str, bytes]) -> SavedHazard | None:
    """Read the study's hazard. Return None if it has none, or if the folder `hazard` is the user's own."""
    if _RECIPE_MARKER not in files.get(RECIPE_FILE, b""):
        return None
    try:
        record = tomllib.loads(files[RECIPE_FILE].decode("utf-8-sig"))
        if record["snpop_layout"] > _LAYOUT_VERSION:
            raise refusal(
                f"This file has layout {record['snpop_layout']}, which is newer than this version of snpop can read.",
                "Update snpop.",
                RECIPE_FILE,
            )
        saved = record["saved"]
        return SavedHazard(_read_recipe(record, files), saved["inputs"], float(saved["disasters_per_year"]), files)
    except StudyError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        fix = (
            f"Restore the folder {FOLDER} from a backup. Or delete it, and the storms will stay as fixed tables "
            "that no longer update when you edit the study."
        )
        raise refusal(
            f"This file is damaged, or a file that it needs is missing ({str(error)[:80]}).", fix, RECIPE_FILE
        ) from None
