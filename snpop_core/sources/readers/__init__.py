"""Read users' files, in each supported format, into cells of text and shapes."""
