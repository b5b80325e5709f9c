"""Test procedures built on the receivers and generators."""
