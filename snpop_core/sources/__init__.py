"""Build a study's tables from outside data: users' files, US counties and ZIP areas, and storm tracks."""

from snpop_core.geo.regions import county_origins
from snpop_core.geo.zips import zip_origins
from snpop_core.hazard.earlier_rules import WindRule, wind_classes
from snpop_core.sources.groups import with_groups
from snpop_core.sources.importing.imported import Imported
from snpop_core.sources.importing.options import ImportOptions
from snpop_core.sources.importing.origin_attributes import join
from snpop_core.sources.importing.tables import import_table
from snpop_core.sources.importing.zones.zone_map import with_zone_categories
from snpop_core.sources.readers.formats import read_source
from snpop_core.sources.readers.tracks import read_tracks
from snpop_core.sources.scenarios.calibration import calibrate
from snpop_core.sources.scenarios.design import with_all_leave, with_need
from snpop_core.sources.scenarios.forecast import add_forecast_storm
from snpop_core.sources.scenarios.history import add_drawn_storm, design_storms, history_storms
from snpop_core.sources.scenarios.landfalls import landfall_storms, paper_effects
from snpop_core.sources.scenarios.reduction import reduce_storms
from snpop_core.sources.sites.pooling import pool_temporary
from snpop_core.sources.sites.proposals import propose_towns, propose_upgrades
from snpop_core.sources.starting_values import new_study, with_supplies

__all__ = [
    "ImportOptions",
    "Imported",
    "WindRule",
    "add_drawn_storm",
    "add_forecast_storm",
    "calibrate",
    "county_origins",
    "design_storms",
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
    "with_all_leave",
    "with_groups",
    "with_need",
    "with_supplies",
    "with_zone_categories",
    "zip_origins",
]
