"""What a run leaves: its channels, in memory and in files."""
