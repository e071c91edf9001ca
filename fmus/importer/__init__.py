"""FMUs as parts of a system."""
