"""A study small enough to work out by hand.

100 people leave the town in the big storm and 40 in the small one, each as likely. The school is 10 miles
off and holds 100; the site is 1 mile off and costs $100 plus $1 a place. At $1 a mile, building nothing
costs $700 a storm, and 100 places cost 200 + 70 = $270.
"""

from snpop_core.study import Study

ODD = "**x** $5 and $6 <b>y</b> :red[z]"


def small_study(site="Site", storm="Big", **settings):
    here = {"lat": 30.4, "lon": -89.0}
    return Study.from_tables(
        {"name": "Small", "evacuee_per_mile": 1, **settings},
        origins=[{"id": "O", "name": "Town", **here}],
        shelters=[
            {"id": "E", "name": "School", "kind": "existing", "lat": 30.6, "lon": -89.1, "capacity": 100},
            {"id": "C", "name": site, "kind": "candidate", "lat": 30.5, "lon": -88.9, "capacity": 200}
            | {"fixed_cost": 100, "capacity_cost": 1},
            {"id": "F", "name": "Far", "kind": "candidate", "lat": 31.5, "lon": -88.5, "capacity": 200}
            | {"fixed_cost": 9000},
        ],
        scenarios=[
            {"id": "S", "name": "Small", "probability": 0.5, "category": "storm", **here},
            {"id": "B", "name": storm, "probability": 0.5, "category": "intense", **here},
        ],
        demand=[
            {"scenario": "S", "origin": "O", "evacuees": 40},
            {"scenario": "B", "origin": "O", "evacuees": 100},
        ],
        distances=[{"from": "O", "to": "E", "miles": 10}, {"from": "O", "to": "C", "miles": 1}],
    )


ODD_NAMES = ["=1+1", "</script><b>x</b>", "@@=hall (old", "A & B ]]>", "**x** $5 and $6", "Pointe à la Hache"]


def oddly_named(study):
    """With six forced sites whose names look like formulas, markup and code."""
    sites = [
        {"id": f"N{n}", "name": name, "kind": "candidate", "lat": 30.9 + n / 4, "lon": -91 + n * 0.7, "status": "build"}
        | {"capacity": 500, "min_capacity": 500}
        for n, name in enumerate(ODD_NAMES)
    ]
    return study.with_table("shelters", [*study.shelters.to_dict("records"), *sites]).with_settings(name=ODD_NAMES[1])
