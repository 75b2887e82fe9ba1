"""Outside files, places and storm tracks, turned into study tables."""

from snpop_core.sources.formats import read_source
from snpop_core.sources.importing import Imported, ImportOptions, import_table
from snpop_core.sources.joining import join
from snpop_core.sources.landfalls import landfall_storms, paper_effects
from snpop_core.sources.proposals import pool_temporary, propose_towns, propose_upgrades
from snpop_core.sources.reduction import reduce_storms
from snpop_core.sources.regions import county_origins
from snpop_core.sources.starting import new_study, with_supplies
from snpop_core.sources.storms import WindRule, add_drawn_storm, history_storms, wind_classes
from snpop_core.sources.tracks import read_tracks

__all__ = [
    "ImportOptions",
    "Imported",
    "WindRule",
    "add_drawn_storm",
    "county_origins",
    "history_storms",
    "import_table",
    "join",
    "landfall_storms",
    "new_study",
    "paper_effects",
    "pool_temporary",
    "propose_towns",
    "propose_upgrades",
    "read_source",
    "read_tracks",
    "reduce_storms",
    "wind_classes",
    "with_supplies",
]
