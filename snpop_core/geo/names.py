"""Give recognizable names to areas that come with only a code, such as census tracts and ZIP areas."""

import re

import numpy as np
import pandas as pd

from snpop_core.geo.distance import nearest
from snpop_core.geo.towns import NEAR_MILES, towns
from snpop_core.geo.zips import zip_areas

# A name that is only a census code or a ZIP code, which says nothing to a reader.
_CODE_PATTERN = r"(?i)(?:(?:census\s+)?tract|block\s+group|zcta5?|zip)\b.*|[\d\W]*|\d{7}US\d+"


def _name_suffix(id: str) -> str:
    """Return the text that tells an area apart from others in the same town, such as ", tract 101.04"."""
    census = re.fullmatch(r"\d{5}(\d{4})(\d\d)(\d?)", id)
    if not census:
        return f" {id}"
    tract, suffix, block_group = census.groups()
    text = f", tract {int(tract)}"
    if suffix != "00":
        text += f".{suffix}"
    if block_group:
        text += f", group {block_group}"
    return text


def known_names(places: pd.DataFrame) -> pd.Series:
    """Return the areas' names, with each blank or code replaced by a name like "Cape Coral, tract 101.04".

    The new name is that of the nearest town. An area with no town nearby keeps its name.
    """
    names = places.get("name", pd.Series("", places.index, dtype=str))
    # A file of census tracts often gives every tract its county's name, so repeated names are replaced too.
    needs_name = names.str.fullmatch(_CODE_PATTERN) | (
        places["id"].str.fullmatch(r"\d{11,12}") & names.duplicated(keep=False)
    )
    needs_name &= places["lat"].notna() & places["lon"].notna()
    if not needs_name.any():
        return names
    known = pd.concat([towns(), zip_areas().rename(columns={"town": "name"})])
    miles, row = nearest(places["lat"][needs_name], places["lon"][needs_name], known["lat"], known["lon"])
    named = known["name"].to_numpy()[row] + places["id"][needs_name].map(_name_suffix)
    return names.mask(needs_name, named.where(np.asarray(miles) <= NEAR_MILES, names[needs_name]))
