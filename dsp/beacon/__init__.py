"""The first-generation 406 MHz burst: biphase-L phase modulation after a plain carrier.

`modulate` makes a burst from bits. `demodulate` finds and reads the bursts in IQ samples, and
`demodulate_audio` those in the audio of an FM receiver.

The private modules, by job, each in the order in which a burst passes through them:

    finding in IQ     iq_finder, which runs slots, search and screen
    reading IQ        iq_demodulator, which runs carrier and coherent; combining
    FM audio          audio_finder, audio_demodulator
    both kinds        sync, bit_timing, erasures, soft_bits
    measuring         edges; metrology, which runs tracking, envelope, slips and shapes
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
