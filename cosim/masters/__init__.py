"""Who steps when, and what that costs in energy."""
