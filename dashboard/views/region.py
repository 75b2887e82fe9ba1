"""Your region: from nothing to a study, step by step."""

import streamlit as st

from dashboard import ui
from dashboard.region import candidates, leaving, places, roads, storms, turnout, your_files
from dashboard.state import Session
from dashboard.views.shared import common
from snpop_core.present.headline import KeyFigure
from snpop_core.present.storms import families
from snpop_core.words import listed, people

_STEPS = {
    "places": ("1\\. Region", places.show),
    "your-files": ("2\\. Your files", your_files.show),
    "zones": ("Zones", turnout.zones),
    "candidates": ("Candidates", candidates.show),
    "history": ("Past storms", storms.history),
    "design": ("Design storms", turnout.design),
    "leaving": ("Everyone leaves", leaving.show),
    "roads": ("Roads", roads.show),
    "calibration": ("Turnout", turnout.calibration),
    "join": ("Vulnerability", places.join),
    "landfalls": ("Storms by landfall", storms.landfalls),
    "fewer": ("Fewer storms", storms.fewer),
    "drawn": ("Draw a storm", storms.drawn),
}


def _banner(work: Session, step: str) -> None:
    study = work.study
    candidate = study.shelters["kind"] == "candidate"
    counts = {
        "Origins": len(study.origins),
        "Shelters": (~candidate).sum(),
        "Candidates": candidate.sum(),
        "Storms": families(study)["storm"][study.demand["scenario"].unique()].nunique(),
    }
    missing = [name.lower() for name, count in counts.items() if not count]
    sentence = (
        f"{study.name} still needs {listed(missing)}."
        if missing
        else f"{study.name} can be planned: its answer is under Plan."
    )
    if step == "places":
        ui.banner(
            "Start a study of your own coast.",
            (),
            [f"{study.name} stays in the study list", "The other steps change the study that is open"],
        )
    else:
        ui.banner(
            sentence,
            [KeyFigure(name, people(count), "In the open study.") for name, count in counts.items()],
            common.marks(work),
        )


def show(work: Session) -> None:
    if asked := st.session_state.pop("next-step", None):
        st.session_state["step"] = asked
    banner = st.container()
    with ui.stage():
        with st.container(key="rail", width=170, gap="xsmall"):
            shown = list(_STEPS)[:2]
            if st.session_state.get("every-step") or st.session_state.get("step", "places") not in shown:
                shown = list(_STEPS)
            step = ui.rail("Step", {name: _STEPS[name][0] for name in shown}, "step")
            st.toggle(
                "Every step",
                key="every-step",
                persist_state="session",
                help="Each part of a study, with all its options.",
            )
        if st.session_state.get("last-step") != step:
            st.session_state["last-step"] = step
            work.note = ""
        with banner:
            _banner(work, step)
        _STEPS[step][1](work)
