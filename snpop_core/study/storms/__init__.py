"""Keep a study's generated storms up to date with its areas and sites, and report what the storms do not cover."""
