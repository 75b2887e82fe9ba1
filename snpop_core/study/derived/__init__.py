"""Rows that take their facts from another: a group's from its place, and an upgrade's from its building.

Every row is saved whole. So after each edit, a derived cell that still had its source's value takes the new one.
A cell that differs from its source is the user's own, and stays.
"""
