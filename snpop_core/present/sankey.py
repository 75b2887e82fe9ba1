"""Draw a storm's Sankey chart: origins, then shelters, then the sources of one supply, all measured in people."""

import pandas as pd
import plotly.graph_objects as go

from snpop_core.analysis.flows.selection import Flows, flows_of, labels_in, supply_in_people
from snpop_core.geo import regions
from snpop_core.present.charts import plain, styled_figure
from snpop_core.present.maps.style import ORANGE, PURPLE, QUIET, SYMBOLS, rgba
from snpop_core.study import Study
from snpop_core.study.derived.groups import places_of_groups
from snpop_core.study.places.campuses import campuses
from snpop_core.study.places.groups import group_rows
from snpop_core.words import SOLVER_ROUNDING, counted, people

# A node is (column, label, color, tier). The tier sorts a column: 0 for named sites and counties, 1 for the node that
# combines the remaining sites, and 2 for nodes that are not sites, such as "Unsheltered".
Node = tuple[int, str, str, int]
_ALARM_COLOR = SYMBOLS["unsheltered"].stroke
UNSHELTERED_NODE = (1, "Unsheltered", _ALARM_COLOR, 2)
OWN_STOCK_NODE = (2, "Shelter's own stock", QUIET, 2)
SHORTAGE_NODE = (2, "Supply shortage", _ALARM_COLOR, 2)
HIDDEN_TRIPS_NODE = (0, "Trips hidden by the filters", QUIET, 2)
HIDDEN_SHIPMENTS_NODE = (2, "Shipments hidden by the filters", QUIET, 2)
_COLUMN_TABLES = ("origins", "shelters", "depots")  # the study table behind each column of the chart, left to right
_MAX_NODES_PER_COLUMN = 12  # the most site nodes in one column
_LARGE_SHARE = 0.04  # a site with this much of its column is named before any county is
_MAX_LABEL_CHARACTERS = 36
_HEIGHT_PIXELS = 480
_MARGIN_PIXELS = {"l": 10, "r": 10, "t": 34, "b": 34}
_NODE_GAP_PIXELS = 13  # pixels between nodes, which leaves room for the smallest node's label


def charted_resource(flows: Flows) -> str | None:
    """Return the chosen resource, or else the one that the most people lack, or else the one least stocked at shelters.

    Returns None if there is no supply side to draw, as when an origin is selected.
    """
    supply = supply_in_people(flows.solution, flows.scenario)
    if flows.filter.resource is not None:
        supply = supply[supply["resource"] == flows.filter.resource]
    if supply.empty or _selected_table(flows) == "origins":
        return None
    if flows.filter.site:
        at_site = supply["shelter"].isin([*flows.evacuees["shelter"], *flows.shipments["shelter"]])
        was_shipped = supply["resource"].isin(flows.shipments["resource"])
        relevant = was_shipped if _selected_table(flows) == "depots" else at_site
        supply = supply[relevant] if relevant.any() else supply
    totals = supply.groupby("resource")[["short", "own_stock"]].sum().round(3)
    return str(totals.sort_values(["short", "own_stock"], ascending=[False, True]).index[0])


def _selected_table(flows: Flows) -> str | None:
    return flows.filter.site[0] if flows.filter.site else None


def sankey_links(flows: Flows, study: Study) -> pd.DataFrame:
    """Return the chart's links: `source` and `target` nodes, and `people`.

    A shipment counts as the people that it supplies. Where both sides of the shelters are drawn, what the filters hide
    is drawn in gray, so that as many people leave each shelter's node as enter it.
    """
    resource = charted_resource(flows)
    trips = flows.evacuees.rename(columns={"evacuees": "people"})
    shipments = _shipments_as_people(flows, study, resource)
    origins = _nodes(study, "origins", pd.concat([trips, flows.unsheltered]))
    shelters = _nodes(study, "shelters", pd.concat([trips, shipments]))
    depots = _nodes(study, "depots", shipments)
    links = [(origins[row.origin], shelters[row.shelter], row.people) for row in trips.itertuples()]
    links += [(origins[row.origin], UNSHELTERED_NODE, row.people) for row in flows.unsheltered.itertuples()]
    links += [(shelters[row.shelter], depots[row.depot], row.people) for row in shipments.itertuples()]
    if resource is not None and _selected_table(flows) != "depots":
        whole = flows_of(flows.solution, flows.scenario)
        supply = supply_in_people(flows.solution, flows.scenario)
        supply = supply[supply["resource"] == resource].set_index("shelter")
        hidden_trips = _hidden_by_shelter(whole.evacuees.rename(columns={"evacuees": "people"}), trips)
        hidden_shipments = _hidden_by_shelter(_shipments_as_people(whole, study, resource), shipments)
        for id, node in shelters.items():
            links.append((HIDDEN_TRIPS_NODE, node, hidden_trips.get(id, 0)))
            links.append((node, HIDDEN_SHIPMENTS_NODE, hidden_shipments.get(id, 0)))
            links.append((node, OWN_STOCK_NODE, supply["own_stock"].get(id, 0)))
            links.append((node, SHORTAGE_NODE, supply["short"].get(id, 0)))
    table = pd.DataFrame(links, columns=["source", "target", "people"]).astype({"people": float})
    return (
        table[table["people"] > SOLVER_ROUNDING]
        .groupby(["source", "target"], as_index=False, sort=False)[["people"]]
        .sum()
    )


def _shipments_as_people(flows: Flows, study: Study, resource: str | None) -> pd.DataFrame:
    """Return the shipments of one resource, with the number of `people` that each shipment supplies."""
    shipments = flows.shipments[flows.shipments["resource"] == resource]
    return shipments.assign(
        people=shipments["amount"] / study.resources.set_index("id")["per_evacuee"].get(resource, 1)
    )


def _hidden_by_shelter(whole: pd.DataFrame, shown: pd.DataFrame) -> pd.Series:
    """Return, for each shelter, the people in the flows that the filters hide."""
    return whole.groupby("shelter")["people"].sum().sub(shown.groupby("shelter")["people"].sum(), fill_value=0)


def _nodes(study: Study, table: str, flows: pd.DataFrame) -> dict[str, Node]:
    """Return the node of each site of this table in the flows. A campus is one site, and so are an area's groups."""
    noun = table.removesuffix("s")
    sites = study.table(table).set_index("id")
    main_row = campuses(study) if table == "shelters" else sites.index.to_series()
    if table == "origins" and len(group_rows(study)):
        main_row = places_of_groups(sites).combine_first(main_row)
    ids = pd.Index(flows[noun].unique())
    totals = flows["people"].groupby(main_row[flows[noun]].to_numpy()).sum().sort_values(ascending=False)
    labels = labels_in(study, table)[totals.index]
    if len(totals) > _MAX_NODES_PER_COLUMN:
        counties = regions.counties_of(sites.loc[totals.index]).map(regions.county_labels())
        labels = _grouped_labels(totals, labels, counties, noun)
    remainder = counted(labels.isna().sum(), f"other {noun}")
    label_of = labels.fillna(remainder)[main_row[ids]].set_axis(ids)
    colors = pd.Series(PURPLE if table == "depots" else ORANGE, ids)
    if table == "shelters":
        colors = sites["kind"][ids].replace("candidate", "new").map(lambda kind: SYMBOLS[kind].fill)
        colors = colors.where(colors.groupby(label_of).transform("nunique") == 1, QUIET)
    rows = zip(ids, label_of, colors, strict=True)
    return {id: (_COLUMN_TABLES.index(table), label, color, int(label == remainder)) for id, label, color in rows}


def _grouped_labels(totals: pd.Series, names: pd.Series, counties: pd.Series, noun: str) -> pd.Series:
    """Label sites that are sorted largest first: the largest by name, the next by county, and the rest not at all."""
    is_named = (totals >= _LARGE_SHARE * totals.sum()) | counties.isna() | (counties.nunique() == 1)
    is_named |= ~counties.where(~is_named).duplicated(keep=False)
    count = (~is_named).groupby(counties).transform("sum").fillna(0).map(people)
    other = counties.isin(counties[is_named]).map({True: " other", False: ""})
    labels = names.where(is_named, count + other + f" {noun}s in " + counties.fillna("").astype(str))
    has_own_node = labels.isin(totals.groupby(labels).sum().nlargest(_MAX_NODES_PER_COLUMN - 1).index)
    return labels.where(has_own_node)


def _layout(links: pd.DataFrame) -> pd.DataFrame:
    """Return each node with its people and its position: largest first, with the nodes that are not sites last."""
    ends = [links.groupby(end, sort=False)["people"].sum().to_dict() for end in ("source", "target")]
    rows = [(node, *node, size) for node, size in (ends[0] | ends[1]).items()]
    nodes = pd.DataFrame(rows, columns=["node", "column", "label", "color", "tier", "people"])
    nodes = nodes.sort_values(["column", "tier", "people"], ascending=[True, True, False], ignore_index=True)
    columns = nodes.groupby("column")["people"]
    gap = _NODE_GAP_PIXELS / (_HEIGHT_PIXELS - _MARGIN_PIXELS["t"] - _MARGIN_PIXELS["b"])
    scale = ((1 - gap * (columns.size() - 1)) / columns.sum()).min()  # as Plotly scales the nodes
    position = nodes["column"] - nodes["column"].min()
    nodes["x"] = (position / position.max()).clip(0.01, 0.99)  # Plotly ignores a position of 0
    nodes["y"] = (columns.cumsum() - nodes["people"] / 2) * scale + gap * columns.cumcount() + 1e-6
    return nodes


def _link_color(source: Node, target: Node) -> str:
    color = SYMBOLS["evacuees" if source[0] == 0 else "supplies"].fill
    if target in (UNSHELTERED_NODE, SHORTAGE_NODE):
        color = _ALARM_COLOR
    elif source == HIDDEN_TRIPS_NODE or target in (OWN_STOCK_NODE, HIDDEN_SHIPMENTS_NODE):
        color = QUIET
    return "rgba({}, {}, {}, 0.25)".format(*rgba(color))


def _shortened(label: str) -> str:
    """Shorten a long label in the middle, because the end of a name distinguishes it from similar names."""
    half = _MAX_LABEL_CHARACTERS // 2
    return label if len(label) <= _MAX_LABEL_CHARACTERS else f"{label[:half]}…{label[1 - half :]}"


def _annotation(text: str, x: float, y: float, **style: object) -> dict[str, object]:
    side = {0: "left", 0.5: "center", 1: "right"}[x]
    return {"text": text, "x": x, "y": y, "xref": "paper", "yref": "paper", "xanchor": side, "showarrow": False} | style


def sankey(flows: Flows, study: Study) -> go.Figure:
    """Draw the flows. The largest sites are named and the rest are grouped, so the chart is readable at 900 by 480."""
    links = sankey_links(flows, study)
    if links.empty:
        hidden = {"visible": False}
        note = _annotation("There are no flows to show.", 0.5, 0.5)
        return styled_figure([], _HEIGHT_PIXELS, xaxis=hidden, yaxis=hidden, annotations=[note])
    nodes = _layout(links)
    number = {node: row for row, node in enumerate(nodes["node"])}
    titles = ["Evacuees from", "Shelters", ""]
    caption = "The width of each band shows the number of people."
    if (resource := charted_resource(flows)) is not None:
        supply = study.resources.set_index("id").loc[resource]
        titles[2] = f"{supply['name']} from"
        rate = f"{supply['unit'] or 'units'} per person: {supply['per_evacuee']:g}"
        caption += f" The right side counts the people supplied with {supply['name']} ({rate})."
    notes = [
        _annotation(f"<b>{plain(titles[column])}</b>", round(x, 1), 1, yanchor="bottom", yshift=8)
        for column, x in nodes.drop_duplicates("column")[["column", "x"]].itertuples(index=False)
    ]
    notes.append(_annotation(plain(caption), 0, 0, yanchor="top", yshift=-10))
    trace = go.Sankey(
        arrangement="fixed",
        valueformat=",.0f",
        textfont={"size": 12},
        node={
            "label": [f"{plain(_shortened(row.label))}  <b>{people(row.people)}</b>" for row in nodes.itertuples()],
            "customdata": nodes["label"].map(plain).tolist(),
            "hovertemplate": "%{customdata}: %{value} people<extra></extra>",
            **{name: nodes[name].tolist() for name in ("x", "y", "color")},
            "align": "left",
            "pad": _NODE_GAP_PIXELS,
            "thickness": 14,
            "line": {"width": 0},
        },
        link={
            "source": [number[node] for node in links["source"]],
            "target": [number[node] for node in links["target"]],
            "value": links["people"].tolist(),
            "color": list(map(_link_color, links["source"], links["target"])),
            "hovertemplate": "%{source.customdata} and %{target.customdata}: %{value} people<extra></extra>",
        },
    )
    return styled_figure([trace], _HEIGHT_PIXELS, margin=_MARGIN_PIXELS, annotations=notes)
