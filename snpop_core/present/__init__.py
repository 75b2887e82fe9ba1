"""Maps, charts and words: one look for the screen and for exports."""
