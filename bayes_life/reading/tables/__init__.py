"""The second stage of reading: from cells to a table, whose columns give numbers and dates."""
