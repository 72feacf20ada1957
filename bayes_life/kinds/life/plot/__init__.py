"""Plots of lives."""
