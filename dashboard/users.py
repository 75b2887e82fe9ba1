"""Identify the user of a tab and find that user's workspace.

The SNPOP_USERS environment variable, which `snpop app --users` sets, says how users are identified.
"""

import hashlib
import os

import streamlit as st

from dashboard import ui
from snpop_core.workspace import Workspace
from snpop_core.workspace.store import data_folder


def mode() -> str:
    """Return how users are identified: "single", "demo", "proxy" or "login"."""
    return os.environ.get("SNPOP_USERS") or "single"


def identity() -> str:
    """Return the signed-in user's identity, or an empty string in single-user and demo modes.

    If signing in is required and the user has not done so, this shows a message and stops the page.
    """
    if mode() == "proxy":
        header = os.environ["SNPOP_USER_HEADER"]
        if len(names := st.context.headers.get_all(header)) == 1 and names[0].strip():
            return f"proxy {names[0].strip()}"
        ui.notice(
            "error",
            f"Nobody is signed in, because the request did not have exactly one {header} header. Open the dashboard "
            "through the proxy's address.",
        )
        st.stop()
    if mode() == "login":
        if st.user.get("is_logged_in") and st.user.get("sub"):
            return f"login {st.user.get('iss')} {st.user.get('sub')}"
        with st.container(key="view-sign-in"):
            ui.banner("Sign in to snpop.", ())
            st.button("Sign in", type="primary", on_click=st.login)
        st.stop()
    return ""


def workspace_of(user: str) -> Workspace:
    """Return a user's workspace. A demo's workspace is in memory, so nothing is saved."""
    if mode() == "demo":
        return Workspace.in_memory()
    return Workspace(data_folder() / "users" / hashlib.sha256(user.encode()).hexdigest()[:32] if user else None)
