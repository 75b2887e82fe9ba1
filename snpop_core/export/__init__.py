"""Export a plan as a briefing, a workbook, a GIS file or a picture, and show its maps in a notebook."""

from snpop_core.export.formats import FORMATS, export, export_bytes
from snpop_core.export.notebook_maps import plan_map, storm_map

__all__ = ["FORMATS", "export", "export_bytes", "plan_map", "storm_map"]
