"""Anti-lock controllers, one for each wheel, between the pedal and the brake."""

__all__: list[str] = []
