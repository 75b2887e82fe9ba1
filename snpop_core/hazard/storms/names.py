"""The names of Atlantic storms, for tracks that come with only their IBTrACS id."""

from functools import cache

import pandas as pd

from snpop_core.paths import GEO


@cache
def storm_names() -> dict[str, str]:
    return dict(pd.read_csv(GEO / "storm_names.csv.gz", dtype=str, keep_default_na=False).to_numpy())
