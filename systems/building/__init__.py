"""The third step of loading: a description becomes a system."""
