"""Estimate shelter use (called turnout in the code), either from a fit to past storms or from planning rates."""
