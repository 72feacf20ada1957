"""Systems that are repaired and fail again."""
