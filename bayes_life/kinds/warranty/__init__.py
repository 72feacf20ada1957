"""Warranty returns by lot and calendar period."""
