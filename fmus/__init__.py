"""FMI and SSP, in and out."""

__all__: list[str] = []
