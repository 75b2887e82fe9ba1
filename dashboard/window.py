"""The window's height, which Streamlit does not tell, so that grids and charts can grow with it."""

import streamlit as st

_SCRIPT = """
export default function ({ data, setStateValue }) {
  let timer;
  const tell = () => {
    const spare = 60 * Math.max(Math.floor((innerHeight - 768) / 60), 0);
    if (spare !== data.spare) setStateValue("spare", spare);
  };
  onresize = () => (clearTimeout(timer), (timer = setTimeout(tell, 400)));
  tell();
}"""


def _spare() -> int:
    told = (st.session_state.get("window") or {}).get("spare")
    return min(max(told, 0), 2000) if isinstance(told, int) else 0


def measure() -> None:
    component = st.components.v2.component("snpop_window", js=_SCRIPT)
    component(key="window", data={"spare": _spare()}, on_spare_change=lambda: None)


def tall(pixels: int, share: float = 1) -> int:
    """A height that fits a 768-pixel window, with its share of the room in a taller one."""
    return pixels + int(share * _spare())
