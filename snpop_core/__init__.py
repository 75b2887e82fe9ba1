"""The engine of snpop, which plans hurricane shelters with a two-stage stochastic program.

The public API is in the subpackages `study`, `solve`, `analysis`, `sources`, `export` and `workspace`, and docs/api.md
describes it. Everything else is internal.
"""
