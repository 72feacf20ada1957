"""Measures that drift towards a threshold."""
