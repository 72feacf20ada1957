"""Numbers of failures over an exposure, which give a rate."""
