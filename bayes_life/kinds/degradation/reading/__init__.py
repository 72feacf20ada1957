"""The meanings of the columns in a table of degradation readings."""
