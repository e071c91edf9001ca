"""Linear structures, given by their matrices."""
