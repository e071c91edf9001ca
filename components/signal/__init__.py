"""Signal blocks, for the wiring between other parts."""
