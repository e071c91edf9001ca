"""Signal blocks, for the wiring between other parts."""

__all__: list[str] = []
