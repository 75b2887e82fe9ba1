"""Outside files of each format, read into cells and shapes."""
