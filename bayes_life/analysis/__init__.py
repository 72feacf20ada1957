"""What the user holds: models, fits, comparisons and lives."""
