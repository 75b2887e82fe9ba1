"""Files for people who will never run the app."""

from snpop_core.export.formats import FORMATS, export, export_bytes

__all__ = ["FORMATS", "export", "export_bytes"]
