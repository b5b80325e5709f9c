"""Work on a capture apart from decoding: cutting, converting, surveying and picturing it."""
