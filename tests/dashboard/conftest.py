"""Every AppTest would scan all installed packages for Streamlit components, so the tests share one scan."""

from functools import cache

from streamlit.components.v2 import manifest_scanner

manifest_scanner.scan_component_manifests = cache(manifest_scanner.scan_component_manifests)
