"""Describe storms themselves: their tracks, winds and categories."""
