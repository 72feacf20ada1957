"""The first stage of reading: from a file's bytes to its cells."""
