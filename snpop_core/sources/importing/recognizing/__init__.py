"""Which sheet, column and row of a file means what."""
