"""Measure a plan's value against building nothing, planning for the average storm, and having a perfect forecast."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from snpop_core.analysis.sweep import Job, sweep
from snpop_core.model.instance import Instance, instance_of
from snpop_core.model.network import AVERAGED_FIELDS, Floats
from snpop_core.solve.control import Clock
from snpop_core.solve.diagnosis import explain_study
from snpop_core.solve.methods import best_plan, cost_of
from snpop_core.solve.results.infeasibility import Infeasibility
from snpop_core.study import Study


@dataclass(frozen=True)
class Insights:
    """The standard measures of a stochastic program, as returned by `insights`.

    Every cost is an expected cost in dollars per storm, without risk aversion. A cost is None if its plan cannot
    shelter everyone who must be sheltered.

    Attributes
    ----------
    objective : float or None
        The cost of the best plan.
    no_build : float or None
        The cost if nothing is built.
    mean_plan : float or None
        The cost, over the study's storms, of the plan that is best for a single average storm.
    wait_and_see : float or None
        The cost if each storm were known in advance and had its own plan.
    spending : float or None
        The part of `objective` that pays for building and for storing supplies.
    infeasibility : Infeasibility or None
        The reason that no plan meets the study's rules, or None if a plan does.
    """

    objective: float | None
    no_build: float | None = None
    mean_plan: float | None = None
    wait_and_see: float | None = None
    spending: float | None = None
    infeasibility: Infeasibility | None = None

    @property
    def vss(self) -> float | None:
        """The value of the stochastic solution: `mean_plan` minus `objective`, in dollars per storm, or None.

        This is the saving from planning for every storm instead of for one average storm.
        """
        return None if self.mean_plan is None or self.objective is None else self.mean_plan - self.objective

    @property
    def evpi(self) -> float | None:
        """The expected value of perfect information: `objective` minus `wait_and_see`, in dollars per storm, or None.

        This is the saving from knowing which storm will come before deciding what to build.
        """
        return None if self.wait_and_see is None or self.objective is None else self.objective - self.wait_and_see

    @property
    def benefit_cost_ratio(self) -> float | None:
        """The response costs avoided per dollar spent on building and on storing supplies.

        It is None if the best plan spends nothing, or if `no_build` is None.
        """
        if self.no_build is None or self.objective is None or not self.spending:
            return None
        return (self.no_build - self.objective + self.spending) / self.spending

    def summary(self) -> dict[str, Any]:
        """Return the measures as the dictionary that `snpop insights --json` prints.

        Returns
        -------
        dict
            `status` ("optimal" or "infeasible"), and the values of `objective`, `evpi`, `vss`, `no_build`,
            `benefit_cost_ratio`, `wait_and_see` and `mean_plan`. An infeasible study also has `infeasibility`.
        """
        names = ("objective", "evpi", "vss", "no_build", "benefit_cost_ratio", "wait_and_see", "mean_plan")
        figures = {name: getattr(self, name) for name in names}
        if self.infeasibility:
            return {"status": "infeasible", **figures, "infeasibility": self.infeasibility.record()}
        return {"status": "optimal", **figures}


def storm_alone(instance: Instance, storm: int) -> Instance:
    """Return the instance in which this storm is certain."""
    return replace(instance, network=instance.network.only([storm]), probability=np.ones(1))


def _mean_storm(instance: Instance) -> Instance:
    """Return the instance whose only storm is the probability-weighted average of all storms.

    That storm has the most likely road closures. Everyone must be sheltered in it only if that is required in every
    storm with a probability above 0.
    """
    network = instance.network
    probability = instance.probability
    mean = {name: probability @ getattr(network, name) for name in AVERAGED_FIELDS}
    weighted = probability @ (network.evacuees * network.travel_factor)
    mean["travel_factor"] = np.divide(
        weighted, mean["evacuees"], out=np.ones_like(weighted), where=mean["evacuees"] > 0
    )
    mean |= {
        "must_shelter": network.must_shelter[probability > 0].all(),
        "road_state": np.bincount(network.road_state, probability).argmax(),
    }
    arrays: Any = {name: np.asarray(value)[None] for name, value in mean.items()}
    return replace(instance, network=replace(network, **arrays), probability=np.ones(1))


def _solve_task(instance: Instance, gap: float, task: int | str, clock: Clock) -> tuple[Floats | None, float]:
    """Return a plan and its cost for one task.

    The task is "optimum", "nothing" (build nothing), "mean" (plan for the average storm), or the index of a storm to
    plan for alone.
    """
    if task == "optimum":
        return best_plan(instance, gap, clock)
    if isinstance(task, int):
        return best_plan(storm_alone(instance, task), gap, clock)
    plan = (
        np.zeros(instance.network.plan_size) if task == "nothing" else best_plan(_mean_storm(instance), gap, clock)[0]
    )
    return plan, math.inf if plan is None else cost_of(instance, plan, clock)


def insights(study: Study, *, gap: float = 1e-7, job: Job | None = None) -> Insights:
    """Measure the value of the best plan, including VSS, EVPI and the benefit-cost ratio.

    This solves the whole study, the average storm, and each storm alone, so it takes longer than `solve`.

    Parameters
    ----------
    study : Study
        The study to measure. Its risk aversion is ignored.
    gap : float, default 1e-7
        The relative optimality gap of each solve. The measures are differences between optimal costs, so the default
        is much tighter than that of `solve`.
    job : Job, optional
        Progress reporting, cancellation and workers. By default, no progress is reported.

    Returns
    -------
    Insights
        The measures, in dollars per storm. If no plan meets the rules, only its `infeasibility` is set.

    Raises
    ------
    Cancelled
        If the job is canceled.
    """
    instance = replace(instance_of(study), risk_weight=0.0)
    storms = np.flatnonzero(instance.probability > 0)
    tasks: list[int | str] = ["optimum", "nothing", "mean", *storms.tolist()]
    optimum, nothing, mean, *alone = sweep(partial(_solve_task, instance, gap), tasks, job)
    plan, objective = min(optimum, mean, key=lambda found: found[1])
    if plan is None or math.isinf(objective):
        return Insights(None, infeasibility=explain_study(study, instance, Clock(cancel=job.cancel if job else None)))
    foresight = float(instance.probability[storms] @ [cost for _, cost in alone])
    return Insights(
        objective=objective,
        no_build=nothing[1] if math.isfinite(nothing[1]) else None,
        mean_plan=mean[1] if math.isfinite(mean[1]) else None,
        wait_and_see=min(foresight, objective),  # the optimality gap could put it above the optimum
        spending=instance.first_stage_cost(plan),
    )
