"""Choosing a life test, by simulating it."""
