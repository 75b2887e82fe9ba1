"""What Streamlit does not do with the window: tell its height, keep the views in its history, and focus panels."""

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

  // A panel that scrolls must take the keyboard's focus.
  const panels = ":is(.st-key-panel, .st-key-sheet, .st-key-parts):not([tabindex])";
  const focusable = () => document.querySelectorAll(panels).forEach((part) => (part.tabIndex = 0));
  window.snpopWatch ??= new MutationObserver(focusable);
  window.snpopWatch.observe(document.body, { childList: true, subtree: true });
  focusable();

  // Streamlit rewrites the address in place, so the view that was left is put back under the new one.
  const last = window.snpopView;
  if (last && last.view !== data.view && !last.returning) {
    const now = location.href;
    history.replaceState({ view: last.view }, "", last.address);
    history.pushState({ view: data.view }, "", now);
  }
  window.snpopView = { view: data.view, address: location.href };
  onpopstate = () => {
    const wanted = new URLSearchParams(location.search).get("view") ?? "Plan";
    window.snpopView.returning = wanted !== window.snpopView.view;
    const buttons = [...document.querySelectorAll(".st-key-view button")];
    if (window.snpopView.returning) buttons.find((button) => button.innerText.trim() === wanted)?.click();
  };
}"""


def _spare() -> int:
    told = (st.session_state.get("window") or {}).get("spare")
    return min(max(told, 0), 2000) if isinstance(told, int) else 0


def watch(view: str) -> None:
    component = st.components.v2.component("snpop_window", js=_SCRIPT)
    component(key="window", data={"spare": _spare(), "view": view}, on_spare_change=lambda: None)


def tall(pixels: int, share: float = 1) -> int:
    """A height that fits a 768-pixel window, with its share of the room in a taller one."""
    return pixels + int(share * _spare())
