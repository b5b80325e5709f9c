"""Radios behind one small interface. Private: `gmdss.flowgraphs` has `listen`, `record` and `transmit`."""
