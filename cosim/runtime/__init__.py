"""The hand-written C in `c/`, and its mirror in Python: the units that a master steps."""
