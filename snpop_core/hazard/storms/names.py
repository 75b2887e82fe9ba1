"""Look up the names of Atlantic storms, for tracks that have only an ID from the IBTrACS archive."""

from functools import cache

import pandas as pd

from snpop_core.paths import GEO


@cache
def storm_names() -> dict[str, str]:
    """Return the name of each storm, by IBTrACS ID."""
    return dict(pd.read_csv(GEO / "storm_names.csv.gz", dtype=str, keep_default_na=False).to_numpy())
