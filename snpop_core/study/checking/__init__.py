"""Turn cells of text into a valid study, and collect every problem found along the way."""
