"""What a plan is worth: against building nothing, against planning for the mean storm, and against foresight."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from snpop_core.analysis.sweep import Job, sweep
from snpop_core.model.instance import Instance, instance_of
from snpop_core.model.network import AVERAGED, Floats
from snpop_core.solve.control import Clock
from snpop_core.solve.diagnosis import explain_study
from snpop_core.solve.methods import best_plan, cost_of
from snpop_core.solve.results.infeasibility import Infeasibility
from snpop_core.study import Study


@dataclass(frozen=True)
class Insights:
    """Costs per storm, all without risk aversion. None where a plan cannot shelter everyone who must be."""

    objective: float | None
    no_build: float | None = None
    mean_plan: float | None = None  # the cost, over the real storms, of the best plan for the mean storm
    wait_and_see: float | None = None  # the expected cost with a plan of its own for each storm
    spending: float | None = None  # the optimum's building and holding cost
    infeasibility: Infeasibility | None = None

    @property
    def vss(self) -> float | None:
        """The value of the stochastic solution: what planning for every storm saves."""
        return None if self.mean_plan is None or self.objective is None else self.mean_plan - self.objective

    @property
    def evpi(self) -> float | None:
        """The expected value of perfect information: what knowing the storm beforehand would save."""
        return None if self.wait_and_see is None or self.objective is None else self.objective - self.wait_and_see

    @property
    def benefit_cost_ratio(self) -> float | None:
        """Response costs avoided, for each dollar of building and holding."""
        if self.no_build is None or self.objective is None or not self.spending:
            return None
        return (self.no_build - self.objective + self.spending) / self.spending

    def summary(self) -> dict[str, Any]:
        """What `snpop insights --json` prints."""
        names = ("objective", "evpi", "vss", "no_build", "benefit_cost_ratio", "wait_and_see", "mean_plan")
        figures = {name: getattr(self, name) for name in names}
        if self.infeasibility:
            return {"status": "infeasible", **figures, "infeasibility": self.infeasibility.record()}
        return {"status": "optimal", **figures}


def storm_alone(instance: Instance, storm: int) -> Instance:
    """Return the instance in which this storm is certain."""
    return replace(instance, network=instance.network.only([storm]), probability=np.ones(1))


def _mean_storm(instance: Instance) -> Instance:
    """It has the likeliest state of the roads, and is a standard only if every likely storm is."""
    network = instance.network
    chance = instance.probability
    mean = {name: chance @ getattr(network, name) for name in AVERAGED}
    weighted = chance @ (network.evacuees * network.travel_factor)
    mean["travel_factor"] = np.divide(
        weighted, mean["evacuees"], out=np.ones_like(weighted), where=mean["evacuees"] > 0
    )
    mean |= {
        "must_shelter": network.must_shelter[chance > 0].all(),
        "road_state": np.bincount(network.road_state, chance).argmax(),
    }
    arrays: Any = {name: np.asarray(value)[None] for name, value in mean.items()}
    return replace(instance, network=replace(network, **arrays), probability=np.ones(1))


def _step(instance: Instance, gap: float, task: int | str, clock: Clock) -> tuple[Floats | None, float]:
    """A plan and its cost: the optimum, no plan, the mean storm's plan, or one storm's own."""
    if task == "optimum":
        return best_plan(instance, gap, clock)
    if isinstance(task, int):
        return best_plan(storm_alone(instance, task), gap, clock)
    plan = (
        np.zeros(instance.network.plan_size) if task == "nothing" else best_plan(_mean_storm(instance), gap, clock)[0]
    )
    return plan, math.inf if plan is None else cost_of(instance, plan, clock)


def insights(study: Study, *, gap: float = 1e-7, job: Job | None = None) -> Insights:
    """The measures of a study. They are differences of optima, so `gap` is far tighter than a solve's."""
    instance = replace(instance_of(study), risk_weight=0.0)
    storms = np.flatnonzero(instance.probability > 0)
    tasks: list[int | str] = ["optimum", "nothing", "mean", *storms.tolist()]
    optimum, nothing, mean, *alone = sweep(partial(_step, instance, gap), tasks, job)
    plan, objective = min(optimum, mean, key=lambda found: found[1])
    if plan is None or math.isinf(objective):
        return Insights(None, infeasibility=explain_study(study, instance, Clock(cancel=job.cancel if job else None)))
    foresight = float(instance.probability[storms] @ [cost for _, cost in alone])
    return Insights(
        objective=objective,
        no_build=nothing[1] if math.isfinite(nothing[1]) else None,
        mean_plan=mean[1] if math.isfinite(mean[1]) else None,
        wait_and_see=min(foresight, objective),  # it can pass the optimum only within the gap
        spending=instance.first_stage_cost(plan),
    )
