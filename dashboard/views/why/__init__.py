"""The Why view: a file for each of its longer questions."""
