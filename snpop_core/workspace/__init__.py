"""A user's saved work: drafts, which are saved after every edit, and named versions with their results.

Start with `Workspace`, which lists, opens and saves both.
"""

from snpop_core.workspace.drafts import Conflict, Draft, Step
from snpop_core.workspace.files import WorkspaceError
from snpop_core.workspace.store import Workspace
from snpop_core.workspace.versions import Version

__all__ = ["Conflict", "Draft", "Step", "Version", "Workspace", "WorkspaceError"]
