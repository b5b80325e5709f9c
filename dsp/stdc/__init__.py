"""The Inmarsat-C modem: BPSK at 1200 symbols a second, with a root-raised-cosine pulse of roll-off 1."""
