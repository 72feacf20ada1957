"""What every result, fit and comparison has, and how it is saved."""
