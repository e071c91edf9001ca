"""From a system's equations to a native library."""
