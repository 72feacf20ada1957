"""Study files of lives."""
