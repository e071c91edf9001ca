"""Values that nobody wrote: from a spec sheet, from the model that a swap replaces, or from the rest of the vehicle."""
