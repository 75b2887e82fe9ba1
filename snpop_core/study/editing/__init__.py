"""Changing a study, and telling two apart."""
