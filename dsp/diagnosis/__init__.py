"""What a capture shows of the radio that made it."""
