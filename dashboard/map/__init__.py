"""The map as a Streamlit component. Streamlit's own pydeck chart reports no drag and no click on open ground."""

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

_NAMES = ("deck.js", "map.js", "base.json")
_SENT = "map-shapes-sent"  # in the session's state: their stamps, the latest last
_STEPS = "map-steps"
_RUNS = "map-runs"
_MOST_KEPT = 20
_LARGE_BYTES = 5000


@dataclass(frozen=True)
class MapEvent:
    """`type` is select (a site was clicked), click (open ground) or move (a site was dragged here)."""

    type: str
    table: str | None = None
    id: str | None = None
    lat: float = 0.0
    lon: float = 0.0
    reach: float = 0.0  # of a click: the miles within which it means a thing


@cache
def _files() -> tuple[tempfile.TemporaryDirectory[str], str]:
    """A folder of the large files, which the browser fetches once, and a hash of them. It goes at exit."""
    files = dict(zip(_NAMES, (runtime.deck_bundle(), runtime.map_script().encode(), base_map_json()), strict=True))
    folder = tempfile.TemporaryDirectory(prefix="snpop-map-")
    for name, content in files.items():
        Path(folder.name, name).write_bytes(content)
    return folder, hashlib.blake2b(b"".join(files.values()), digest_size=6).hexdigest()


@cache
def _sources() -> dict[str, str]:
    return {"js": (Path(__file__).parent / "mount.js").read_text(encoding="utf-8"), "css": runtime.map_style()}


def _address_of_files() -> dict[str, str]:
    if not all(Path(_files()[0].name, name).is_file() for name in _NAMES):  # systems clear out old temporary files
        _files.cache_clear()
    folder, version = _files()
    served = declare_component("files", path=folder.name)  # only for its route to static files
    return {"files": f"component/{served.name}", "version": version}


def preload() -> None:
    """Have the page fetch the map's files now, while the study is still being opened."""
    component = st.components.v2.component("snpop_map_files", js=_sources()["js"])
    component(key="map-files", data=_address_of_files())


def _is_large_and_still(group: Group) -> bool:
    """Roads, zones and outlines, which the page keeps between runs. A marker can be dragged, so it is always sent."""
    return len(group.as_json) > _LARGE_BYTES and "position" not in group.rows[0]


def _packed(view: MapView, scope: str) -> dict[str, Any]:
    """The view for the page, without the large shapes that it has been sent."""
    view = replace(view, fit=f"{scope} {view.fit}")
    sent = st.session_state.get(_SENT, [])
    shapes = {group.id: group.stamp for group in view.drawn_groups if _is_large_and_still(group)}
    older = [stamp for stamp in sent if stamp not in shapes.values()]
    st.session_state[_SENT] = [*older, *shapes.values()][-_MOST_KEPT:]
    return {
        "view": view.to_json(known=sent),
        "stamp": digest(view.to_json(known=[group.stamp for group in view.drawn_groups])),
        "shapes": shapes,
        "mostKept": 2 * _MOST_KEPT,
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
    """Fill the stage with a map. Maps of one `scope` share their camera. `on_event` runs before the next rerun."""
    component = st.components.v2.component(
        "snpop_map", html='<div class="sn-map"></div>', isolate_styles=False, **_sources()
    )

    def handle() -> None:
        event = st.session_state[key].get("event")
        if event and event["type"] == "resend":  # the page missed the run that sent a shape
            st.session_state[_SENT] = []
            st.session_state["map-moves"] = st.session_state.get("map-moves", 0) + 1
        elif event and on_event:
            if event["type"] == "move":  # a refused move must be drawn back
                st.session_state["map-moves"] = st.session_state.get("map-moves", 0) + 1
            on_event(MapEvent(**event))

    data = {
        **_packed(view, scope),
        "steps": st.session_state.get(_STEPS, 0),
        "revision": st.session_state.get("map-moves", 0),
        "options": {
            "draggable": draggable,
            "cursor": cursor,
            "presenting": presenting,
            "tilted": tilted,
            "heading": ui.heading_shown(),
        },
        **_address_of_files(),
    }
    component(key=key, data=data, on_event_change=handle)


def count_step() -> None:
    """For the callback of a button in `send_ahead`. The page is then told its true map, even where that is the last."""
    st.session_state[_STEPS] = st.session_state.get(_STEPS, 0) + 1


def send_ahead(views: Mapping[str, Callable[[], MapView]], *, scope: str) -> None:
    """By a button's key, the map that it will ask for. The page draws that at the click, while the rest is on its way.

    They are worked out when the page asks, which is once this run is on screen. A shared server has no time for that.
    """
    if users.mode() != "single":
        return
    run = st.session_state[_RUNS] = st.session_state.get(_RUNS, 0) + 1

    @st.fragment
    def send() -> None:
        data: dict[str, Any] = {"run": run}
        if (st.session_state.get("maps-ahead") or {}).get("asked") == run:
            data["ahead"] = {button: _packed(make(), scope) for button, make in views.items()}
        component = st.components.v2.component("snpop_maps_ahead", js=_sources()["js"])
        component(key="maps-ahead", data=data, on_asked_change=lambda: None)

    send()
