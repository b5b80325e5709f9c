"""Receiver tests: stimuli, the receivers that get them, and the procedures."""
