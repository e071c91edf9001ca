"""The second step of loading: the layers become one description, which is plain data."""
