"""From observations to verdicts: pure functions of the records, the standard and the bench."""
