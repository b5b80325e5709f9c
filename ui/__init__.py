"""The command line. Its commands, flags and JSON fields are public; its Python names are private."""
