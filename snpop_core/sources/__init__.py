"""Outside files, places and storm tracks, turned into study tables."""
