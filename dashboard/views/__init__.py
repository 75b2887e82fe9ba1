"""The dashboard's pages, with a file or a folder for each view. `dashboard/navigation.py` lists their functions."""
