"""The steps from a planner's own files to a study."""
