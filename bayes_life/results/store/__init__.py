"""Saved results. docs/methods/saving.md describes the format."""
