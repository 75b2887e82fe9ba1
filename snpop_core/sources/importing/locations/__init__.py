"""Where each row of a file is."""
