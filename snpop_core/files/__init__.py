"""Read and write files safely: text encodings, numbers, CSV tables, Excel workbooks and zip archives."""
