"""The Plan view, which shows what to build and the deficit of shelter spaces."""
