"""Running a storm: which shelters open, and who goes where."""
