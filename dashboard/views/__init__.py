"""One file a view, each with `show(work)`."""
