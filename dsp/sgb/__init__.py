"""The second-generation modem: spread OQPSK at 38,400 chips a second on each branch."""
