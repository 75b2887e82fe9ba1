"""Seeded small studies, and an answer to them that shares no code with the solver."""

import functools
import itertools
import math
import random
from functools import cache

import networkx as nx
import numpy as np
import pandas as pd
import shapely
from pyproj import Geod
from scipy.optimize import linprog

from snpop_core.study import Study


@cache
def random_study(seed, spread=0):
    """Mixes every rule. `spread` scatters the costs over that many powers of ten either way."""
    draw = random.Random(seed)

    def maybe(chance, value, otherwise=None):
        return value if draw.random() < chance else otherwise

    def cost(most):
        return maybe(0.9, draw.uniform(0, most) * 10 ** draw.uniform(-spread, spread), 0)

    def place(prefix, count):
        return [
            {"id": f"{prefix}{n}", "lat": draw.uniform(29, 31), "lon": draw.uniform(-91, -88)} for n in range(count)
        ]

    def ids(rows):
        return [row["id"] for row in rows]

    origins = [row | {"priority": draw.choice([0, 1, 1, 2.5])} for row in place("O", draw.randint(1, 4))]
    standing = [
        row
        | {
            "kind": draw.choice(["existing", "temporary"]),
            "capacity": maybe(0.1, 1e9, draw.randint(0, 250)),
            "cost_per_evacuee": cost(120),
            "status": maybe(0.1, "exclude"),
        }
        for row in place("S", draw.randint(1, 4))
    ]
    temporary = [row["id"] for row in standing if row["kind"] == "temporary"]
    candidates = [
        row
        | {
            "kind": "candidate",
            "capacity": maybe(0.2, 1e9, draw.randint(60, 400)),
            "min_capacity": maybe(0.4, draw.randint(0, 60)),
            "fixed_cost": cost(6000),
            "capacity_cost": cost(25),
            "cost_per_evacuee": cost(10),
            "status": draw.choice(["auto"] * 7 + ["build", "exclude"]),
            "upgrades": temporary.pop() if temporary and draw.random() < 0.4 else None,
        }
        for row in place("C", draw.randint(0, 4))
    ]
    depots = place("D", draw.randint(0, 2))
    resources = [
        {"id": f"R{n}", "per_evacuee": draw.choice([0, 0.5, 1, 1, 3])}
        | {
            "ship_cost": cost(0.3),
            "surplus_cost": cost(8),
            "shortage_cost": cost(90),
            "holding_cost": cost(10),
        }
        for n in range(draw.randint(0, 3))
    ]
    scenarios = [
        {
            "id": f"W{n}",
            "probability": maybe(0.2 if n else 0, 0, draw.uniform(0.05, 1)),
            "ship_factor": draw.uniform(1, 1.5),
        }
        for n in range(draw.randint(1, 5))
    ]
    shelters = draw.sample(standing + candidates, len(standing + candidates))

    def pairs(chance, first, second):
        return [pair for pair in itertools.product(first, second) if draw.random() < chance]

    settings = {
        "evacuee_per_mile": cost(1),
        "unsheltered": maybe(0.4, cost(600)),
        "circuity": maybe(0.5, 1.3),
        "max_miles": maybe(0.4, draw.uniform(70, 200)),
        "disasters_per_year": maybe(0.5, draw.uniform(0.2, 2)),
        "lifetime_years": maybe(0.5, 20),
        "discount_rate": maybe(0.5, 0.07),
        "budget": maybe(0.3, draw.uniform(0, 15000)),
        "max_new_shelters": maybe(0.3, draw.randint(0, 2)),
        "risk_weight": draw.choice([0, 0, 0.4, 1]),
        "risk_level": draw.choice([0, 0.5, 0.9]),
    }
    return Study.from_tables(
        {name: value for name, value in settings.items() if value is not None},
        origins=origins,
        shelters=shelters,
        scenarios=scenarios,
        depots=depots,
        resources=resources,
        demand=[
            {
                "scenario": w,
                "origin": k,
                "evacuees": draw.randint(0, 200),
                "travel_factor": draw.uniform(1, 1.5),
            }
            for w, k in pairs(0.7, ids(scenarios), ids(origins))
        ],
        stock=[
            {"site": site, "resource": r, "amount": draw.randint(0, 300)}
            for site, r in pairs(0.6, ids(standing + depots), ids(resources))
        ],
        outages=[
            {"scenario": w, "site": site, "available": draw.choice([0, 0.3, 0.5])}
            for w, site in pairs(0.12, ids(scenarios), ids(shelters + depots))
        ],
        distances=[
            {"from": start, "to": site, "miles": draw.uniform(0, 150)}
            for start, site in pairs(0.15, ids(origins + depots), ids(shelters))
        ],
    )


@cache
def random_format_2(seed):
    """The same with groups, standards and pairs with no route."""
    draw, study = random.Random(-seed - 1), random_study(seed).with_settings(format=2)
    origins, shelters, scenarios = study.origins, study.shelters, study.scenarios
    starts = [*origins["id"], *study.depots["id"]]
    cut = [{"from": a, "to": b, "miles": "none"} for a in starts for b in shelters["id"] if draw.random() < 0.12]
    serves = ["general", "general+pets", "general+pets+special", "general+pets+special", "special"]
    return study.with_tables(
        origins=origins.assign(
            group=draw.choices(["general", "pets", "special", "alone"], [12, 4, 3, 1], k=len(origins))
        ),
        shelters=shelters.assign(serves=draw.choices(serves, k=len(shelters))),
        scenarios=scenarios.assign(
            must_shelter=[draw.choice(["yes"] + ["no"] * (3 if p else 1)) for p in scenarios["probability"]]
        ),
        distances=pd.concat([study.distances, pd.DataFrame(cut)]).drop_duplicates(["from", "to"], keep="last"),
    ).with_settings(unsheltered=study.settings.unsheltered or draw.choice([None, 150, 400]))


def random_with_roads(seed):
    """The same on a ring of roads through every place, with one-way short cuts and closures."""
    draw, study = random.Random(seed), random_study(seed).with_table("distances", [])
    spots = list(
        {(p.lon, p.lat): 0 for name in ("origins", "shelters", "depots") for p in study.table(name).itertuples()}
    )
    ring = list(zip(spots, spots[1:] + spots[:1], strict=True))
    cuts = [tuple(draw.sample(spots, 2)) for _ in range(4)]
    roads = [
        {
            "id": f"R{n}",
            "geometry": "LINESTRING ({!r} {!r}, {!r} {!r})".format(*a, *b),
            "oneway": "yes" if n >= len(ring) else "no",
        }
        for n, (a, b) in enumerate(ring + cuts)
    ]
    closures = [
        {"scenario": storm, "road": road["id"]}
        for storm in ["", *study.scenarios["id"]]
        for road in roads
        if draw.random() < (0.15 if storm else 0.04)
    ]
    return study.with_tables(roads=roads, closures=closures).with_settings(max_miles=None)


class _Program:
    def __init__(self):
        self.bounds, self.equal, self.at_most = [], [], []

    def variable(self, lower=0, upper=None):
        self.bounds.append((lower, upper))
        return len(self.bounds) - 1

    def _dense(self, terms):
        row = np.zeros(len(self.bounds))
        for column, value in terms:
            row[column] += value
        return row

    def minimum(self, terms):
        self.variable(0, 0)
        systems = []
        for rows in (self.at_most, self.equal):
            systems += [[self._dense(row) for row, _ in rows] or None, [side for _, side in rows] or None]
        result = linprog(self._dense(terms), *systems, bounds=self.bounds)
        assert result.status in (0, 2), result.message
        return result.fun if result.status == 0 else math.inf


@functools.lru_cache(maxsize=64)
def _miles_in(study, storm):
    """With roads, each is a straight line between two places."""
    starts = [*study.origins.itertuples(), *study.depots.itertuples()]
    ends = list(study.shelters.itertuples())
    if study.roads.empty:
        return {(a.id, b.id): _miles(study, a, b) for a in starts for b in ends}
    graph, closed = nx.DiGraph(), set(study.closures.query("scenario in ['', @storm]")["road"])
    graph.add_nodes_from((place.lon, place.lat) for place in starts + ends)
    ways = {}
    for road in study.roads.itertuples():
        a, b = shapely.from_wkt(road.geometry).coords
        ways[road.id] = {(a, b)} if road.oneway == "yes" else {(a, b), (b, a)}
    shut = {pair for road in closed for pair in ways[road]}
    for pairs in ways.values():
        for pair in () if pairs & shut else pairs:  # a twin closes too
            graph.add_edge(*pair, weight=Geod(a=3958.7613, f=0).inv(*pair[0], *pair[1])[2])
    found = dict(nx.all_pairs_dijkstra_path_length(graph))
    return {(a.id, b.id): found[a.lon, a.lat].get((b.lon, b.lat), math.inf) for a in starts for b in ends}


def _miles(study, start, end):
    for row in study.distances.to_dict("records"):
        if (row["from"], row["to"]) == (start.id, end.id):
            return row["miles"]

    def unit(place):
        lat, lon = math.radians(place.lat), math.radians(place.lon)
        return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)

    return study.settings.circuity * 3958.7613 * 2 * math.asin(math.dist(unit(start), unit(end)) / 2)


def cost_with(study, built, plan=None):
    """The least cost with exactly the candidates `built`; with a plan, at its sizes and stock. inf if infeasible."""
    s, lp = study.settings, _Program()
    origins, depots, resources = (list(study.table(name).itertuples()) for name in ("origins", "depots", "resources"))
    sites = [
        j for j in study.shelters.itertuples() if j.id in built or (j.kind != "candidate" and j.status != "exclude")
    ]
    replaced = {j.upgrades for j in sites if j.id in built}
    stock = {(row.site, row.resource): row.amount for row in study.stock.itertuples()}
    outages = {(row.scenario, row.site): row.available for row in study.outages.itertuples()}
    demand = {(row.scenario, row.origin): row for row in study.demand.itertuples()}
    given = {site.id: site for site in plan.new_shelters} if plan else {}
    rate, life = s.discount_rate, s.lifetime_years
    charge = (rate / (1 - (1 + rate) ** -life) if rate else 1 / life) / s.disasters_per_year

    one, size, held, capital, total = lp.variable(1, 1), {}, {}, [], []
    for j in sites:
        if j.id in built:
            size[j.id] = lp.variable(*[given[j.id].capacity] * 2 if plan else (j.min_capacity, j.capacity))
            capital += [(one, j.fixed_cost), (size[j.id], j.capacity_cost)]
            for r in resources:
                held[j.id, r.id] = lp.variable(*[given[j.id].stock.get(r.id, 0)] * 2 if plan else (0, None))
                total.append((held[j.id, r.id], r.holding_cost / s.disasters_per_year))
        else:
            size[j.id] = lp.variable(*[0 if j.id in replaced else j.capacity] * 2)
            held |= {(j.id, r.id): lp.variable(*[stock.get((j.id, r.id), 0)] * 2) for r in resources}
    if s.budget is not None and not plan:
        lp.at_most.append((capital, s.budget))
    threshold = lp.variable(None)
    total += [(column, charge * value) for column, value in capital] + [(threshold, s.risk_weight)]

    for w in study.scenarios.itertuples():
        must = s.format > 1 and w.must_shelter == "yes"
        if not (w.probability or must):
            continue
        miles = _miles_in(study, w.id)
        cost, arrivals, shipped = [], {j.id: [] for j in sites}, {}
        for k in origins:
            if row := demand.get((w.id, k.id)):
                ways = [lp.variable(0, 0 if s.unsheltered is None or must else None)]
                cost.append((ways[0], (s.unsheltered or 0) * k.priority))
                for j in sites:
                    taken = s.format == 1 or k.group in j.serves.split("+")
                    if (
                        taken
                        and miles[k.id, j.id] < math.inf
                        and (s.max_miles is None or miles[k.id, j.id] <= s.max_miles)
                    ):
                        ways.append(lp.variable())
                        arrivals[j.id].append(ways[-1])
                        cost.append(
                            (
                                ways[-1],
                                row.travel_factor * s.evacuee_per_mile * miles[k.id, j.id] + j.cost_per_evacuee,
                            )
                        )
                lp.equal.append(([(way, 1) for way in ways], row.evacuees))
        for j in sites:
            share = outages.get((w.id, j.id), 1)
            lp.at_most.append(([(x, 1) for x in arrivals[j.id]] + [(size[j.id], -share)], 0))
            for r in resources:
                over, under = lp.variable(), lp.variable()
                cost += [(over, r.surplus_cost), (under, r.shortage_cost)]
                balance = [(held[j.id, r.id], share), (over, -1), (under, 1)] + [
                    (x, -r.per_evacuee) for x in arrivals[j.id]
                ]
                for i in (i for i in depots if miles[i.id, j.id] < math.inf):
                    y = lp.variable()
                    shipped.setdefault((i.id, r.id), []).append((y, 1))
                    balance.append((y, 1))
                    cost.append((y, w.ship_factor * r.ship_cost * miles[i.id, j.id]))
                lp.equal.append((balance, 0))
        lp.at_most += [(ys, outages.get((w.id, i), 1) * stock.get((i, r), 0)) for (i, r), ys in shipped.items()]
        chance, excess = w.probability / study.scenarios["probability"].sum(), lp.variable()
        lp.at_most.append(([*cost, (threshold, -1), (excess, -1)], 0))
        total += [(column, (1 - s.risk_weight) * chance * value) for column, value in cost]
        total.append((excess, s.risk_weight * chance / (1 - s.risk_level)))
    return lp.minimum(total)


def brute_force(study):
    """The optimum over every set of candidates; inf where the study is infeasible."""
    candidates = study.shelters[study.shelters["kind"] == "candidate"]
    options = [{"auto": [(), (j.id,)], "build": [(j.id,)], "exclude": [()]}[j.status] for j in candidates.itertuples()]
    sets = [set(itertools.chain(*choice)) for choice in itertools.product(*options)]
    most = study.settings.max_new_shelters
    return min((cost_with(study, built) for built in sets if most is None or len(built) <= most), default=math.inf)
