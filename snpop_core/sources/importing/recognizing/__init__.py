"""Recognize what a file holds: which layer has the table, which column has each field, and which rows match."""
