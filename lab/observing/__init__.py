"""From samples to records: what was seen, how well, and in what state the capture was."""
