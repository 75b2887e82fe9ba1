"""The first stage: the search over plans."""
