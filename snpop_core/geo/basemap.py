"""The bundled base map."""

import gzip

from snpop_core.paths import GEO


def base_map_json() -> bytes:
    return gzip.decompress((GEO / "base.json.gz").read_bytes())
