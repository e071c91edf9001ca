"""The parts of the single-track car, which fit only each other."""
