"""From cells of text to a valid study, with every problem gathered."""
