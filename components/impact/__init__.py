"""What a vehicle's body meets: a barrier, the ground and other bodies. Each hangs on a mount."""

__all__: list[str] = []
