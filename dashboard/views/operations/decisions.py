"""Keep the decisions that the emergency manager has made for each storm in the Operations view."""

from dataclasses import dataclass, field

import streamlit as st

from dashboard.state import Session, Site
from snpop_core.analysis import Operation


@dataclass
class Decisions:
    """The manager's decisions for one storm. They last for the browser session, and are not saved with the study."""

    order: list[str] | None = None  # zones or origin ids; None until there is an order, and empty for no evacuation
    shelters: dict[str, bool] = field(default_factory=dict)  # whether to open each campus that the manager chose
    selected: Site | None = None  # the shelter or area whose assignments are on the map
    last_result: Operation | None = None  # stays on screen while the next one is calculated

    def set_order(self, names: list[str] | None) -> None:
        """Set the zones or areas to evacuate. An empty list means no evacuation, and None means undecided."""
        self.order = names

    def set_ordered(self, name: str, is_ordered: bool) -> None:
        """Add or remove one zone or area. Removing the last one leaves the order undecided."""
        names = [other for other in self.order or () if other != name]
        if is_ordered:
            names.append(name)
        self.order = names or None

    def set_open(self, campus: str, is_open: bool) -> None:
        self.shelters[campus] = is_open

    def select(self, site: Site | None) -> None:
        self.selected = site


def decisions_for(work: Session, storm: str) -> Decisions:
    """Return the decisions for this storm of the open study, starting with none."""
    return st.session_state.setdefault(f"decisions-{work.scope}-{storm}", Decisions())
