"""A named version: a study's own zip, with version.json and its results beside the tables."""

import io
import zipfile
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from snpop_core.files.archives import zipped_to_reopen
from snpop_core.model.instance import instance_of
from snpop_core.solve import Infeasibility, Plan, Progress, Solution
from snpop_core.solve.results.flows import Amounts, Flows
from snpop_core.solve.results.outcome import Outcome
from snpop_core.solve.results.plan_vector import point_of
from snpop_core.solve.results.solution import outcome_of
from snpop_core.study import Study
from snpop_core.study.storage.folder import files_of
from snpop_core.workspace.files import now, reading, record_bytes, record_of

_RECORD = "version.json"
_FLOWS = "flows.npz"
_FLOW_KINDS = [kind.name for kind in fields(Flows)]


@dataclass(frozen=True, eq=False)
class Version:
    """`summary` is its solution's, or None where it was saved unsolved. `data` is the zip, to download."""

    id: str
    name: str
    saved_at: str
    summary: dict[str, Any] | None
    data: bytes = field(repr=False)

    @staticmethod
    def read(id: str, data: bytes | None) -> "Version":
        with reading(_file(id)):
            record = record_of(_member(data or b"", _RECORD), _file(id))
            return Version(id, str(record["name"]), str(record["saved"]), record["summary"], data or b"")

    @cached_property
    def study(self) -> Study:
        with reading(_file(self.id)):
            return Study.from_zip(self.data)

    @cached_property
    def solution(self) -> Solution | None:
        """The results exactly as they were saved; nothing is solved again."""
        if (summary := self.summary) is None:
            return None
        with reading(_file(self.id)):
            history = tuple(Progress(*step) for step in record_of(_member(self.data, _RECORD), "")["history"])
            plan = None
            why = None
            outcome = None
            if "infeasibility" in summary:
                why = Infeasibility.from_record(summary["infeasibility"])
            elif summary["objective"] is not None:
                plan = Plan.from_records(summary["new_shelters"])
                instance = instance_of(self.study)
                arrays = np.load(io.BytesIO(_member(self.data, _FLOWS)), allow_pickle=False)
                flows = Flows(*(Amounts(arrays[f"{kind}_index"].astype(np.intp), arrays[kind]) for kind in _FLOW_KINDS))
                outcome = Outcome(self.study, instance, point_of(self.study, instance.network, plan)[0], flows)
            kept = {name: summary[name] for name in ("status", "method", "objective", "lower_bound", "seconds")}
            return Solution(
                self.study,
                plan=plan,
                history=history,
                warnings=tuple(summary["warnings"]),
                infeasibility=why,
                _outcome=outcome,
                **kept,
            )


def _file(id: str) -> str:
    return f"versions/{id}.zip"


def _member(data: bytes, name: str) -> bytes:
    return zipfile.ZipFile(io.BytesIO(data)).read(name)


def packed(name: str, study: Study, solution: Solution | None) -> bytes:
    files = files_of(study)
    history = []
    if solution:
        history = [[step.iteration, step.seconds, step.lower_bound, step.upper_bound] for step in solution.history]
    if solution and solution.plan is not None:
        arrays: dict[str, Any] = {}
        for kind in _FLOW_KINDS:
            amounts = getattr(outcome_of(solution).flows, kind)
            arrays |= {kind: amounts.amount, f"{kind}_index": amounts.index.astype(np.int32)}
        np.savez(out := io.BytesIO(), **arrays)
        files[_FLOWS] = out.getvalue()
    files[_RECORD] = record_bytes(name=name, saved=now(), summary=solution and solution.summary(), history=history)
    return zipped_to_reopen(files, "The version")


def renamed(version: Version, name: str) -> bytes:
    with reading(_file(version.id)), zipfile.ZipFile(io.BytesIO(version.data)) as archive:
        files = {member: archive.read(member) for member in archive.namelist()}
        record = record_of(files[_RECORD], _file(version.id))
    return zipped_to_reopen(files | {_RECORD: record_bytes(**record | {"name": name})}, "The version")
