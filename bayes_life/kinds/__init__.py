"""The kinds of data, a folder each."""
