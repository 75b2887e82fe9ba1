"""Browser features that Streamlit lacks: the window's height, the Back button, and keyboard focus for panels."""

import streamlit as st

# JavaScript that reports the window's height, and adds the current view to the browser's history.
_WINDOW_SCRIPT = """
export default function ({ data, setStateValue }) {
  let timer;
  const reportHeight = () => {
    const spare = 60 * Math.max(Math.floor((innerHeight - 768) / 60), 0);
    if (spare !== data.spare) setStateValue("spare", spare);
  };
  onresize = () => (clearTimeout(timer), (timer = setTimeout(reportHeight, 400)));
  reportHeight();

  // Make scrolling panels focusable, so that they can be scrolled with the keyboard.
  const panels = ":is(.st-key-panel, .st-key-sheet, .st-key-parts):not([tabindex])";
  const focusable = () => document.querySelectorAll(panels).forEach((part) => (part.tabIndex = 0));
  window.snpopWatch ??= new MutationObserver(focusable);
  window.snpopWatch.observe(document.body, { childList: true, subtree: true });
  focusable();

  // Streamlit replaces the URL without adding to the history. Restore the previous view's entry, so that Back works.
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


def _extra_height() -> int:
    """Return how many pixels taller than 768 the browser's window is, in steps of 60."""
    reported = (st.session_state.get("window") or {}).get("spare")
    return min(max(reported, 0), 2000) if isinstance(reported, int) else 0


def watch(view: str) -> None:
    """Run the script that reports the window's height and adds the current view to the browser's history."""
    component = st.components.v2.component("snpop_window", js=_WINDOW_SCRIPT)
    component(key="window", data={"spare": _extra_height(), "view": view}, on_spare_change=lambda: None)


def fitted_height(pixels: int, share: float = 1) -> int:
    """Return a height in pixels that suits the window.

    `pixels` is the height for a 768-pixel window. A taller window adds the fraction `share` of its extra height.
    """
    return pixels + int(share * _extra_height())
