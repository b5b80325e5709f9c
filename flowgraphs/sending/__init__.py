"""From a waveform to samples and files. Sending to a radio is in `live`."""
