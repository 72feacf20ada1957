"""The third stage of reading: from a table's columns to life data."""
