"""Sections of text, tables and figures, and their writers. Nothing here knows a kind."""
