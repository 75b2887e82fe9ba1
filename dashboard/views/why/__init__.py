"""Pages that ask questions of the plan, with a file for each of the longer ones."""
