"""A file or a folder for each view. Each has `show(work)`, in a folder's view.py."""
