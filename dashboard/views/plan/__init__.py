"""The Plan view: what to build, and the places short."""
