"""What is in these bytes? Encodings, numbers, sheets, archives, and writing a file whole."""
