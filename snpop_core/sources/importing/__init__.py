"""Import an outside file: work out what each column means, and turn its rows into a study table."""
