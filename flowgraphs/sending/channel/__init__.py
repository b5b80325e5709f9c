"""The channel model: what a real path, a real radio and a busy band do to a signal."""
