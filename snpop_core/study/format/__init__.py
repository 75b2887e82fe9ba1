"""The definition of a study: its tables, its settings, its format versions and its size limits."""
