"""A separate fit for each group of a fleet, in one table."""
