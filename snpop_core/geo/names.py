"""Names that people know, for places that come with only a code."""

import re

import numpy as np
import pandas as pd

from snpop_core.geo.distance import nearest
from snpop_core.geo.towns import NEAR_MILES, towns
from snpop_core.geo.zips import zip_areas

_CODE = r"(?i)(?:(?:census\s+)?tract|block\s+group|zcta5?|zip)\b.*|[\d\W]*|\d{7}US\d+"


def _tail(id: str) -> str:
    """What tells it from its neighbors in one town."""
    census = re.fullmatch(r"\d{5}(\d{4})(\d\d)(\d?)", id)
    if not census:
        return f" {id}"
    tract, suffix, block_group = census.groups()
    tail = f", tract {int(tract)}"
    if suffix != "00":
        tail += f".{suffix}"
    if block_group:
        tail += f", group {block_group}"
    return tail


def known_names(places: pd.DataFrame) -> pd.Series:
    """The places' names, with each that is blank or a code replaced by its town: “Cape Coral, tract 101.04”."""
    names = places.get("name", pd.Series("", places.index, dtype=str))
    # A file of tracts often names each for its county.
    coded = names.str.fullmatch(_CODE) | (places["id"].str.fullmatch(r"\d{11,12}") & names.duplicated(keep=False))
    coded &= places["lat"].notna() & places["lon"].notna()
    if not coded.any():
        return names
    known = pd.concat([towns(), zip_areas().rename(columns={"town": "name"})])
    miles, row = nearest(places["lat"][coded], places["lon"][coded], known["lat"], known["lon"])
    named = known["name"].to_numpy()[row] + places["id"][coded].map(_tail)
    return names.mask(coded, named.where(np.asarray(miles) <= NEAR_MILES, names[coded]))
