"""List the dashboard's views (the tabs in the top bar) and their pages, and switch between pages."""

from dataclasses import dataclass
from enum import Enum, auto

import streamlit as st
from streamlit.delta_generator import DeltaGenerator

_REQUESTED_PAGE_KEY = "go_to"  # the session state key for the page that the next run opens
_RAIL_WIDTH_PIXELS = 168  # the rail is the list of a view's pages on the left of the window


class Frame(Enum):
    """The banner and the layout that the app draws around a page."""

    NONE = auto()  # The page draws its own banner and layout.
    ANSWER = auto()  # The banner summarizes the plan.
    QUESTION = auto()  # The banner summarizes the plan. The page needs a plan, and is also given the solution.
    EDITOR = auto()  # The banner summarizes the plan. The page also works on an incomplete study.
    REGION = auto()  # The banner counts what the study holds. The page also works on an incomplete study.


@dataclass(frozen=True)
class Page:
    """Where to find the function that draws a page. The function takes the Session.

    `module` is relative to the `dashboard` package, and is imported when the page is first opened.
    """

    module: str
    function: str = "show"
    frame: Frame = Frame.NONE


# Each view in the top bar, with its pages by name.
VIEWS = {
    "Plan": {
        "The plan": Page("views.plan.view", "show", Frame.ANSWER),
        "Deficit": Page("views.plan.deficit"),
        "Capital plan": Page("views.why.capital_plan", "show", Frame.ANSWER),
    },
    "What-if": {
        "Edit on the map": Page("editors.map_editor", "show", Frame.EDITOR),
        "Compare": Page("views.compare"),
        "Why not here?": Page("views.why.closing", "why_not", Frame.QUESTION),
        "If a shelter closes": Page("views.why.closing", "if_closed", Frame.QUESTION),
        "Budget": Page("views.why.view", "budget", Frame.QUESTION),
    },
    "Scenarios": {"Scenarios": Page("views.scenarios.view")},
    "Operations": {"Operations": Page("views.operations.view")},
    "Data": {
        "Region": Page("region.places", "show", Frame.REGION),
        "Your files": Page("region.your_files", "show", Frame.REGION),
        "Tables": Page("views.edit", "tables", Frame.EDITOR),
        "Settings": Page("views.edit", "settings", Frame.EDITOR),
        "History of changes": Page("views.edit", "history", Frame.EDITOR),
    },
    "Share": {"Share": Page("views.share", "show", Frame.ANSWER)},
    "Advanced": {
        "Solver": Page("views.solver", "show", Frame.ANSWER),
        "Value of the plan": Page("views.why.view", "value_of_plan", Frame.QUESTION),
        "Sensitivity": Page("views.why.view", "sensitivity", Frame.QUESTION),
        "Value of added space": Page("views.why.view", "value_of_space", Frame.QUESTION),
        "Underserved areas": Page("views.why.view", "underserved_areas", Frame.QUESTION),
        "Your own plan": Page("views.why.own_plan", "show", Frame.QUESTION),
        "Evacuation zones": Page("region.turnout", "zones", Frame.REGION),
        "Candidate sites": Page("region.candidates", "show", Frame.REGION),
        "Social vulnerability": Page("region.places", "join", Frame.REGION),
        "Full evacuation": Page("region.full_evacuation", "show", Frame.REGION),
        "Shelter use": Page("region.turnout", "calibration", Frame.REGION),
        "Design storms": Page("region.turnout", "design", Frame.REGION),
        "Past storms": Page("region.storms", "history", Frame.REGION),
        "Storms by landfall": Page("region.storms", "landfalls", Frame.REGION),
        "Representative storms": Page("region.storms", "fewer", Frame.REGION),
        "Draw a storm": Page("region.storms", "drawn", Frame.REGION),
    },
}
VIEW_OF_PAGE = {page: view for view, pages in VIEWS.items() for page in pages}

# Earlier releases put these view names in their URLs. Each one maps to the page that it opens now.
_RELEASED_VIEWS = {
    "Edit": "Edit on the map",
    "Compare": "Compare",
    "Why": "Value of the plan",
    "Solver": "Solver",
    "Your region": "Region",
}


def go_to(page: str) -> None:
    """Open a page in the next run. Give this to a button as its `on_click`, or call it before `st.rerun()`."""
    st.session_state[_REQUESTED_PAGE_KEY] = page


def open_wanted_page() -> None:
    """Switch to the page that `go_to` or an earlier release's URL asks for. Call this before drawing the top bar."""
    view_in_url = st.query_params.get("view", "")
    if view_in_url in _RELEASED_VIEWS and "view" not in st.session_state:
        # The top bar takes its first value from the URL, so put the current name there and run again.
        page = _RELEASED_VIEWS[view_in_url]
        st.session_state[f"page-{VIEW_OF_PAGE[page]}"] = page
        st.query_params["view"] = VIEW_OF_PAGE[page]
        st.rerun()
    if page := st.session_state.pop(_REQUESTED_PAGE_KEY, ""):
        view = VIEW_OF_PAGE[page]
        st.session_state["view"] = view
        st.session_state[f"page-{view}"] = page


def current_page() -> str:
    """Return the name of the page that is open."""
    view = st.session_state.get("view") or "Plan"
    return st.session_state.get(f"page-{view}") or next(iter(VIEWS[view]))


def rail(view: str) -> DeltaGenerator:
    """Draw the list of a view's pages on the left of the window, and return the container that holds the list."""
    container = st.container(key="rail", width=_RAIL_WIDTH_PIXELS, gap="xsmall")
    container.radio(
        "Page", list(VIEWS[view]), key=f"page-{view}", persist_state="session", label_visibility="collapsed",
        width="stretch",
    )  # fmt: skip
    return container
