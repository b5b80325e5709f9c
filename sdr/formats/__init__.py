"""The capture formats: one module for each, and one row for each in `table`."""
