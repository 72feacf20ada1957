"""Systems of fitted parts, and tests of the whole."""
