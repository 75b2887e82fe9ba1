"""What a study's rows are to a planner: buildings, campuses, groups of people, and roads."""
