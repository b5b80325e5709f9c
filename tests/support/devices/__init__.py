"""Random devices just inside and just outside each limit, built apart from the product's signal processing.

A maker has `TARGETS`, the IDs that it can aim at; `setup(random, target)`, which says what bench it needs;
and `make(random, aim, radio)`, which takes only the rate and the band in view from the radio.
"""
