"""OR-Library's capacitated warehouse location problems, as studies with one scenario."""

import csv
from pathlib import Path

import numpy as np
import pandas as pd

from snpop_core.study import Study


def optima(folder: Path) -> dict[str, dict[str, str]]:
    """The rows of cap_optima.csv by instance name."""
    with (folder / "cap_optima.csv").open(newline="") as file:
        return {row["instance"]: row for row in csv.DictReader(file)}


def instance(folder: Path, name: str) -> tuple[Study, float]:
    """The study, and its published optimum."""
    row = optima(folder)[name]
    numbers = np.array((folder / row["file"]).read_text().replace("capacity", row["capacity"]).split(), float)
    sites, customers = int(numbers[0]), int(numbers[1])
    capacity, fixed_cost = numbers[2 : 2 + 2 * sites].reshape(sites, 2).T
    table = numbers[2 + 2 * sites :].reshape(customers, sites + 1)
    origins, shelters = [f"O{k}" for k in range(customers)], [f"C{j}" for j in range(sites)]
    anywhere = {"lat": 0.0, "lon": 0.0}
    miles = (table[:, 1:] / table[:, :1]).ravel()  # a listed cost is for the customer's whole demand
    study = Study.from_tables(
        {"name": name, "evacuee_per_mile": 1},
        origins=pd.DataFrame({"id": origins, **anywhere}),
        shelters=pd.DataFrame(
            {"id": shelters, "kind": "candidate", "capacity": capacity, "fixed_cost": fixed_cost, **anywhere}
        ),
        scenarios=[{"id": "W", "probability": 1}],
        demand=pd.DataFrame({"scenario": "W", "origin": origins, "evacuees": table[:, 0]}),
        distances=pd.DataFrame({"from": np.repeat(origins, sites), "to": np.tile(shelters, customers), "miles": miles}),
    )
    return study, float(row["optimum"])
