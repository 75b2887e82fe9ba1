"""Edit a study, and list the differences between two studies."""
