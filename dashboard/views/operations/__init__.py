"""The Operations view, where an emergency manager decides on the order and the shelters for one storm."""
