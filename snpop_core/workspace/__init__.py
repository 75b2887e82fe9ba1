"""A user's saved work: drafts that are saved at every edit, and named versions with their results."""

from snpop_core.workspace.drafts import Conflict, Draft, Step
from snpop_core.workspace.files import WorkspaceError
from snpop_core.workspace.store import Workspace
from snpop_core.workspace.versions import Version

__all__ = ["Conflict", "Draft", "Step", "Version", "Workspace", "WorkspaceError"]
