"""Whose work a tab sees. SNPOP_USERS, set by `snpop app --users`, says how users are told apart."""

import hashlib
import os

import streamlit as st

from dashboard import ui
from snpop_core.workspace import Workspace
from snpop_core.workspace.store import data_folder


def mode() -> str:
    """single, demo, proxy or login."""
    return os.environ.get("SNPOP_USERS") or "single"


def identity() -> str:
    """The signed-in user, or nothing where users are not told apart. The page ends here for a stranger."""
    if mode() == "proxy":
        header = os.environ["SNPOP_USER_HEADER"]
        if len(names := st.context.headers.get_all(header)) == 1 and names[0].strip():
            return f"proxy {names[0].strip()}"
        ui.notice("error", f"Nobody is signed in: the proxy must send one {header} header. Use the proxy's address.")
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
    if mode() == "demo":
        return Workspace.in_memory()
    return Workspace(data_folder() / "users" / hashlib.sha256(user.encode()).hexdigest()[:32] if user else None)
