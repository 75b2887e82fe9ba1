"""Which of a file's columns means what, and the study table that they make."""
