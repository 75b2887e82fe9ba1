"""Show an interactive map as a Streamlit component.

Streamlit's own pydeck chart cannot report a dragged site or a click on an empty spot, so it is not used.
"""

import hashlib
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import streamlit as st
from streamlit.components.v1 import declare_component

from dashboard import ui, users
from snpop_core.geo.basemap import base_map_json
from snpop_core.memo import digest
from snpop_core.present.maps import runtime
from snpop_core.present.maps.layers import Group, MapView

_STATIC_FILE_NAMES = ("deck.js", "map.js", "base.json")
_SENT_SHAPES_KEY = "map-shapes-sent"  # the session state key for the hashes of the shapes that were sent, oldest first
_STEP_COUNT_KEY = "map-steps"  # the session state key for the number of clicks that `count_step` has counted
_RUN_COUNT_KEY = "map-runs"  # the session state key for the number of times that `send_ahead` has run
_MAX_CACHED_SHAPES = 20  # the number of groups of shapes that the browser is assumed to still have
_LARGE_GROUP_BYTES = 5000  # the browser caches a group of shapes whose JSON is longer than this


@dataclass(frozen=True)
class MapEvent:
    """Something that the user did on the map.

    `type` is "select" (a site was clicked), "click" (an empty spot was clicked) or "move" (a site was dragged to `lat`
    and `lon`). `table` and `id` identify the site.
    """

    type: str
    table: str | None = None
    id: str | None = None
    lat: float = 0.0
    lon: float = 0.0
    reach: float = 0.0  # how close, in miles, a feature must be to a click to count as clicked


@cache
def _static_files() -> tuple[tempfile.TemporaryDirectory[str], str]:
    """Write the map's large files to a temporary folder, and return the folder and a hash of the files.

    The browser fetches the files only once. The folder is deleted when the server exits.
    """
    files = dict(
        zip(_STATIC_FILE_NAMES, (runtime.deck_bundle(), runtime.map_script().encode(), base_map_json()), strict=True)
    )
    folder = tempfile.TemporaryDirectory(prefix="snpop-map-")
    for name, content in files.items():
        Path(folder.name, name).write_bytes(content)
    return folder, hashlib.blake2b(b"".join(files.values()), digest_size=6).hexdigest()


@cache
def _component_code() -> dict[str, str]:
    """Return the component's JavaScript and CSS."""
    return {"js": (Path(__file__).parent / "mount.js").read_text(encoding="utf-8"), "css": runtime.map_style()}


def _static_files_url() -> dict[str, str]:
    """Return the URL path that serves the map's large files, and a version that changes whenever they do."""
    # The operating system may have deleted old temporary files.
    if not all(Path(_static_files()[0].name, name).is_file() for name in _STATIC_FILE_NAMES):
        _static_files.cache_clear()
    folder, version = _static_files()
    served = declare_component("files", path=folder.name)  # This component exists only to serve the files.
    return {"files": f"component/{served.name}", "version": version}


def preload() -> None:
    """Make the browser fetch the map's files now, while the study is still being opened."""
    component = st.components.v2.component("snpop_map_files", js=_component_code()["js"])
    component(key="map-files", data=_static_files_url())


def _is_cached_in_browser(group: Group) -> bool:
    """Return whether the browser should cache this group between runs, as it does for roads, zones and outlines.

    Markers can be dragged, so they are always sent again.
    """
    return len(group.as_json) > _LARGE_GROUP_BYTES and "position" not in group.rows[0]


def _serialized(view: MapView, scope: str) -> dict[str, Any]:
    """Serialize a view for the browser, and record its large shapes as sent.

    Large shapes that were sent earlier are replaced by their hashes (stamps).
    """
    view = replace(view, fit=f"{scope} {view.fit}")
    sent = st.session_state.get(_SENT_SHAPES_KEY, [])
    shapes = {group.id: group.stamp for group in view.drawn_groups if _is_cached_in_browser(group)}
    older = [stamp for stamp in sent if stamp not in shapes.values()]
    st.session_state[_SENT_SHAPES_KEY] = [*older, *shapes.values()][-_MAX_CACHED_SHAPES:]
    return {
        "view": view.to_json(known=sent),
        "stamp": digest(view.to_json(known=[group.stamp for group in view.drawn_groups])),
        "shapes": shapes,
        "mostKept": 2 * _MAX_CACHED_SHAPES,
    }


def show_map(
    view: MapView,
    *,
    key: str,
    scope: str = "",
    on_event: Callable[[MapEvent], None] | None = None,
    draggable: bool = False,
    cursor: str = "",
    presenting: bool = False,
    tilted: bool = False,
) -> None:
    """Draw a map that fills its container.

    Maps with the same `scope` share their position and zoom. `on_event` is called before the next run of the page.
    """
    component = st.components.v2.component(
        "snpop_map", html='<div class="sn-map"></div>', isolate_styles=False, **_component_code()
    )

    def handle() -> None:
        event = st.session_state[key].get("event")
        if event and event["type"] == "resend":  # The browser missed the run that sent one of the shapes.
            st.session_state[_SENT_SHAPES_KEY] = []
            st.session_state["map-moves"] = st.session_state.get("map-moves", 0) + 1
        elif event and on_event:
            if event["type"] == "move":  # Force a redraw, so that the site moves back if the move is rejected.
                st.session_state["map-moves"] = st.session_state.get("map-moves", 0) + 1
            on_event(MapEvent(**event))

    data = {
        **_serialized(view, scope),
        "steps": st.session_state.get(_STEP_COUNT_KEY, 0),
        "revision": st.session_state.get("map-moves", 0),
        "options": {
            "draggable": draggable,
            "cursor": cursor,
            "presenting": presenting,
            "tilted": tilted,
            "heading": ui.heading_shown(),
        },
        **_static_files_url(),
    }
    component(key=key, data=data, on_event_change=handle)


def count_step() -> None:
    """Count a click on a button that was given to `send_ahead`. Call this from the button's callback.

    The browser has already drawn the map that it expected. The new count makes the next run send the actual map, even
    if that map is the same as in the previous run.
    """
    st.session_state[_STEP_COUNT_KEY] = st.session_state.get(_STEP_COUNT_KEY, 0) + 1


def send_ahead(views: Mapping[str, Callable[[], MapView]], *, scope: str) -> None:
    """Send the browser the maps that some buttons lead to, so that a click shows its map immediately.

    `views` maps each button's key to a function that builds its map. The maps are built when the browser asks for them,
    which is after the current page has been drawn. A shared server skips this to save processor time.
    """
    if users.mode() != "single":
        return
    run = st.session_state[_RUN_COUNT_KEY] = st.session_state.get(_RUN_COUNT_KEY, 0) + 1

    @st.fragment
    def send() -> None:
        data: dict[str, Any] = {"run": run}
        if (st.session_state.get("maps-ahead") or {}).get("asked") == run:
            data["ahead"] = {button: _serialized(make(), scope) for button, make in views.items()}
        component = st.components.v2.component("snpop_maps_ahead", js=_component_code()["js"])
        component(key="maps-ahead", data=data, on_asked_change=lambda: None)

    send()
