"""Summarize a study for a notebook and for the Python prompt."""

from snpop_core.files.html_summary import paragraph, summary_box, table
from snpop_core.study.places.groups import has_groups
from snpop_core.study.storms.standards import standard_of, storms_by_strength
from snpop_core.study.study import Study
from snpop_core.words import counted, money, people

_SHELTER_LABELS = {"existing": "Existing shelters", "temporary": "Temporary shelters", "candidate": "Candidate sites"}


def study_line(study: Study) -> str:
    """Return the study's name and size on one line."""
    candidates = (study.shelters["kind"] == "candidate").sum()
    sizes = [
        counted(len(study.origins), "origin"),
        counted(len(study.shelters) - candidates, "shelter"),
        counted(candidates, "candidate site"),
        counted(len(study.scenarios), "scenario"),
    ]
    return f"<Study {study.name!r}: {', '.join(sizes)}>"


def _shelter_facts(study: Study) -> list[tuple[str, str]]:
    facts = []
    for kind, label in _SHELTER_LABELS.items():
        sites = study.shelters[study.shelters["kind"] == kind]
        if sites.empty:
            continue
        included = sites[sites["status"] != "exclude"]
        limit = "up to " if kind == "candidate" else ""
        value = f"{len(included):,}, with {limit}{counted(included['capacity'].sum(), 'space')}"
        if len(included) < len(sites):
            value += f" (not counting {len(sites) - len(included):,} that you excluded)"
        facts.append((label, value))
    return facts


def _storm_facts(study: Study) -> list[tuple[str, str]]:
    facts = [("Scenarios (storms)", f"{len(study.scenarios):,}")]
    demand = study.demand.groupby("scenario")["evacuees"].sum()
    if len(demand):
        name = study.scenarios.set_index("id").at[demand.idxmax(), "name"]
        facts.append(("Largest shelter demand", f"{counted(demand.max(), 'person', 'people')} ({name})"))
    if standard := standard_of(study):
        facts.append(("Planning standard", f"Shelter everyone ({storms_by_strength(study)[standard]})"))
    return facts


def study_html(study: Study) -> str:
    """Return a table of what the study holds, without the features that it does not use."""
    origins = f"{len(study.origins):,}"
    if study.origins["population"].notna().all():
        origins += f", with {people(study.origins['population'].sum())} residents"
    origin_label = "Origins (one per area and group)" if has_groups(study) else "Origins (evacuation areas)"
    facts = [(origin_label, origins), *_shelter_facts(study), *_storm_facts(study)]
    for label, rows in (("Depots", study.depots), ("Kinds of supplies", study.resources), ("Roads", study.roads)):
        if len(rows):
            facts.append((label, f"{len(rows):,}"))
    if study.settings.budget is not None:
        facts.append(("Budget for building", money(study.settings.budget)))
    if study.warnings:
        facts.append(("Warnings", f"{len(study.warnings):,} (read them in .warnings)"))
    caution = paragraph("The data is illustrative, and is not for real decisions.") if study.illustrative else ""
    return summary_box(f"Study: {study.name}", caution, table(facts))
