"""Read and write a study as a folder, a zip file or an Excel workbook."""
