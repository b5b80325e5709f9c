"""The 121.5 MHz homer: a carrier keyed by a swept tone (A3X)."""
