"""The Scenarios view: one storm's flows, roads and orders."""
