"""Named versions of a study. A version is the study's own zip file, with version.json and the results added."""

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

_METADATA_FILE = "version.json"
_FLOWS_FILE = "flows.npz"
_FLOW_KINDS = [kind.name for kind in fields(Flows)]


@dataclass(frozen=True, eq=False)
class Version:
    """A named snapshot of a study, with its results if it was solved when it was saved.

    Get a version from `Workspace.save_version`, `Workspace.version` or `Workspace.versions`.

    Attributes
    ----------
    id : str
        The version's identifier, which `Workspace.version` accepts.
    name : str
        The name that the user gave the version.
    saved_at : str
        The UTC time when the version was saved, in ISO 8601 format.
    summary : dict or None
        The saved result of `Solution.summary`, or None if the version was saved without results.
    data : bytes
        The version's zip file, which also opens as a study.
    """

    id: str
    name: str
    saved_at: str
    summary: dict[str, Any] | None
    data: bytes = field(repr=False)

    @staticmethod
    def read(id: str, data: bytes | None) -> "Version":
        """Read a version from its zip file. `Workspace.version` is the usual way to call this.

        Parameters
        ----------
        id : str
            The version's identifier.
        data : bytes or None
            The content of the zip file, or None if the file is missing.

        Returns
        -------
        Version
            The version. Its study and its solution are read when they are first used.

        Raises
        ------
        WorkspaceError
            If the file is missing or damaged, or was saved in a newer format.
        """
        with reading(_file_name(id)):
            record = record_of(_read_member(data or b"", _METADATA_FILE), _file_name(id))
            return Version(id, str(record["name"]), str(record["saved"]), record["summary"], data or b"")

    @cached_property
    def study(self) -> Study:
        """The study as it was saved.

        Raises
        ------
        WorkspaceError
            If the saved file is damaged.
        """
        with reading(_file_name(self.id)):
            return Study.from_zip(self.data)

    @cached_property
    def solution(self) -> Solution | None:
        """The results exactly as they were saved, or None if there are none. Nothing is solved again.

        Raises
        ------
        WorkspaceError
            If the saved file is damaged.
        """
        if (summary := self.summary) is None:
            return None
        with reading(_file_name(self.id)):
            history = tuple(
                Progress(*step) for step in record_of(_read_member(self.data, _METADATA_FILE), "")["history"]
            )
            plan = None
            infeasibility = None
            outcome = None
            if "infeasibility" in summary:
                infeasibility = Infeasibility.from_record(summary["infeasibility"])
            elif summary["objective"] is not None:
                plan = Plan.from_records(summary["new_shelters"])
                instance = instance_of(self.study)
                arrays = np.load(io.BytesIO(_read_member(self.data, _FLOWS_FILE)), allow_pickle=False)
                flows = Flows(*(Amounts(arrays[f"{kind}_index"].astype(np.intp), arrays[kind]) for kind in _FLOW_KINDS))
                outcome = Outcome(self.study, instance, point_of(self.study, instance.network, plan)[0], flows)
            saved_fields = {name: summary[name] for name in ("status", "method", "objective", "lower_bound", "seconds")}
            return Solution(
                self.study,
                plan=plan,
                history=history,
                warnings=tuple(summary["warnings"]),
                infeasibility=infeasibility,
                _outcome=outcome,
                **saved_fields,
            )


def _file_name(id: str) -> str:
    return f"versions/{id}.zip"


def _read_member(data: bytes, name: str) -> bytes:
    return zipfile.ZipFile(io.BytesIO(data)).read(name)


def version_zip(name: str, study: Study, solution: Solution | None) -> bytes:
    """Return the zip file of a new version."""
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
        files[_FLOWS_FILE] = out.getvalue()
    files[_METADATA_FILE] = record_bytes(
        name=name, saved=now(), summary=solution and solution.summary(), history=history
    )
    return zipped_to_reopen(files, "The version")


def renamed_zip(version: Version, name: str) -> bytes:
    """Return a version's zip file with only the version's name changed."""
    with reading(_file_name(version.id)), zipfile.ZipFile(io.BytesIO(version.data)) as archive:
        files = {member: archive.read(member) for member in archive.namelist()}
        record = record_of(files[_METADATA_FILE], _file_name(version.id))
    return zipped_to_reopen(files | {_METADATA_FILE: record_bytes(**record | {"name": name})}, "The version")
