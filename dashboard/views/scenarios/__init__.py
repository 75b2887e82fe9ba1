"""The Scenarios view, which shows one storm's evacuee flows, supply flows and roads under the plan."""
