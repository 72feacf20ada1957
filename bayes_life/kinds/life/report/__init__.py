"""What is said of a life."""
