"""From a stream of samples to events in order, through the receivers of all signals."""
