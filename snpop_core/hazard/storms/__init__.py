"""Storms themselves: their tracks, their winds and their strength."""
