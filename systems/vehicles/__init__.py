"""What a vehicle is: its slots, its start, its maneuver, and what can be said of it without a run."""
