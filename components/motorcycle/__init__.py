"""The parts of the motorcycle, which fit only each other."""
