"""What a study holds: its tables, its settings, its format versions and its limits."""
