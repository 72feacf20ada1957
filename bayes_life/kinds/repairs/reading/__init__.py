"""From a table to a log of repairs."""
