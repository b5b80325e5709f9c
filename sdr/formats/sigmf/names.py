"""SigMF's endings and keys. This loads no NumPy."""

META = ".sigmf-meta"
DATA = ".sigmf-data"
ARCHIVE = ".sigmf"

# Our own global fields, by which a copy of an analyser's capture keeps what is known of it.
VOLTS_KEY = "gmdss:volts_at_full_scale"
ROUGH_TIME_KEY = "gmdss:rough_time"
