"""Setting the origins' priority, or their share that needs shelter, from another table."""

import pandas as pd

from snpop_core.files.problems import quoted, refusal
from snpop_core.hazard.turnout.shares import SHARE
from snpop_core.sources.importing.guess import codes
from snpop_core.sources.readers.source import Source
from snpop_core.sources.starting import noted
from snpop_core.study import Study

TARGETS = ("priority", SHARE, "population")


def _matched(ids: pd.Series, keys: pd.Series) -> pd.Series:
    """The row of `keys` for each id; leading zeros count only where they tell ids apart."""
    rows = pd.Series(keys.index, keys).groupby(level=0).first()
    bare = pd.Series(keys.index, keys.str.lstrip("0")).groupby(level=0).first()
    return ids.map(rows).fillna(ids.str.lstrip("0").map(bare)) if ids.str.lstrip("0").is_unique else ids.map(rows)


def guess_key(source: Source, study: Study) -> str:
    """The column that holds most of the origins' ids."""
    ids = set(study.origins["id"].str.lstrip("0"))
    hits = {header: len(ids.intersection(cells.str.lstrip("0").unique())) for header, cells in source.cells.items()}
    if not any(hits.values()):
        raise refusal(
            f"No column holds the origins' ids, such as {quoted(study.origins['id'][0])}.",
            "Add one that does.",
            source.file,
        )
    return max(hits, key=hits.__getitem__)


def join(
    study: Study,
    source: Source,
    value: str,
    target: str = "priority",
    *,
    key: str | None = None,
    between: tuple[float, float] | None = None,
) -> tuple[Study, list[str]]:
    """The study, and the origins that got no value and keep their own.

    `between` spreads the values evenly from its first number, for the lowest, to its second. A negative value,
    such as the Social Vulnerability Index's −999, counts as missing.
    """
    if target not in TARGETS:
        raise refusal(f"{quoted(target)} cannot be set.", f"Use one of {', '.join(TARGETS)}.")
    origins, numbers, key = study.origins, source.numbers(value)[0], key or guess_key(source, study)
    keys = codes(source, key)
    if (again := keys.duplicated() & keys.isin(origins["id"])).any():
        raise refusal(
            f"{quoted(keys[again].iloc[0])} is in {key} twice.",
            "Keep one row for each origin.",
            source.file,
            int(again.idxmax()),
        )
    values = _matched(origins["id"], keys).map(numbers.where(numbers >= 0)).astype(float)
    if values.isna().all():
        raise refusal(f"No origin gets a number from {value} by {key}.", "Check both columns.", source.file)
    if between:
        values = (
            between[0] + (between[1] - between[0]) * (values - values.min()) / (values.max() - values.min() or 1)
        ).round(6)
    if target == SHARE and values.max() > 1:
        raise refusal(
            f"A share must be from 0 to 1, and {value} reaches {values.max():g}.",
            "Spread it (--between 0.1 0.2).",
            source.file,
        )
    origins[target] = values.astype(object).where(values.notna(), origins.get(target, ""))
    study = noted(study.with_table("origins", origins), f"Origins' {target}", f"from {value} in {source.file}.")
    return study, origins["name"][values.isna()].tolist()
