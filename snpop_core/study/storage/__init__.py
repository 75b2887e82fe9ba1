"""A study's contents, from and to a folder, a zip or a workbook."""
