"""Where calls are sent."""

CHANNEL_70_HZ = 156.525e6
VHF_WATCH_HZ = 8500.0

HF_DISTRESS_HZ = (2187.5e3, 4207.5e3, 6312e3, 8414.5e3, 12577e3, 16804.5e3)
_SHIP_FIRST_CHOICES_KHZ = (4208, 6312.5, 8415, 12577.5, 16805, 18898.5, 22374.5, 25208.5)
_COAST_FIRST_CHOICES_KHZ = (4219.5, 6331, 8436.5, 12657, 16903, 19703.5, 22444, 26121)
HF_FREQUENCIES_HZ = tuple(
    sorted(
        [*HF_DISTRESS_HZ, 2177e3, 2189.5e3]
        + [
            1e3 * first + step
            for first in _SHIP_FIRST_CHOICES_KHZ + _COAST_FIRST_CHOICES_KHZ
            for step in (0, 500, 1000)
        ]
    )
)
# 50 ppm at 25 MHz; or a dial frequency taken for the centre of the tones.
HF_WATCH_HZ = 1900.0
