"""The pages that build a study of a region from public data and from the planner's own files."""
