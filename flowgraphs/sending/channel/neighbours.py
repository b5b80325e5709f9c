"""Other people's signals, made up. Each is about 0 Hz and has unit power."""

from collections.abc import Callable, Mapping

import numpy as np
from scipy import fft

from ....dsp.arrays import Complexes, Floats, moving_sum, phasor, power_of
from .speech import speech

Random = np.random.Generator
Neighbour = Callable[[int, float, Random], Complexes]
"""(count, sample rate in Hz, random numbers) to samples."""

# Chosen: like a radiosonde, the usual neighbour of the 406 MHz band.
_SONDE_BAUD, _SONDE_DEVIATION_HZ = 2500.0, 2400.0
# Chosen: like a maritime teleprinter, which keys as DSC on MF/HF does.
_TELEX_BAUD, _TELEX_DEVIATION_HZ = 100.0, 85.0
# Chosen: like another Inmarsat-C channel.
_PSK_BAUD = 1200.0
# Chosen: like a digital broadcast on HF.
_OFDM_SPACING_HZ, _OFDM_WIDTH_HZ, _OFDM_GUARD_SHARE = 50.0, 9000.0, 0.125
# Chosen: its transmitter's filter ends a tenth beyond the outer carriers.
_OFDM_FILTER_HZ = 0.55 * _OFDM_WIDTH_HZ
# Chosen: usual for speech in a 25 kHz channel.
_FM_DEVIATION_HZ = 3000.0
# Derived: twenty words a minute.
_MORSE_DOT_S = 0.06
# Chosen: like a radar's pulses, as long as a few bits.
_PULSE_S, _PULSE_PERIOD_S = 0.004, 0.11
# Chosen: enough carriers that several come on each second, all within one search.
_CARRIER_COUNT, _CARRIER_SPREAD_HZ = 24, 12e3
# Chosen: from a beacon's preamble to three whole bursts.
_CARRIER_SPELLS_S = (0.15, 1.5)
# Chosen: a usual edge for Morse, without key clicks.
_KEYING_EDGE_S = 0.004
# Chosen: a step between symbols is smoothed twice over this share of one.
_STEP_SHARE = 0.4
# Chosen: a telephone's rate.
_VOICE_RATE_HZ = 8000.0


def neighbour(name: str, count: int, rate_hz: float, random: Random) -> Complexes:
    """`count` samples of one of NEIGHBOURS. A wide one is narrowed to fit a low rate."""
    samples = NEIGHBOURS[name](count, rate_hz, random)
    power = float(np.mean(power_of(samples)))
    return (samples / np.sqrt(power or 1.0)).astype(np.complex64)


def _held(values: np.ndarray, per_second: float, count: int, rate_hz: float) -> np.ndarray:
    """Each value in turn, with rounded steps."""
    steps = values[(np.arange(count) * (per_second / rate_hz)).astype(int)]
    width = round(_STEP_SHARE * rate_hz / per_second) | 1
    return moving_sum(moving_sum(steps, width), width) / width**2


def _symbols(per_second: float, count: int, rate_hz: float, random: Random) -> np.ndarray:
    return random.choice([-1.0, 1.0], int(count / rate_hz * per_second) + 1)


def _fsk(baud: float, deviation_hz: float) -> Neighbour:
    def make(count: int, rate_hz: float, random: Random) -> Complexes:
        levels = _held(_symbols(baud, count, rate_hz, random), baud, count, rate_hz)
        return phasor(np.cumsum(levels) * (deviation_hz / rate_hz))

    return make


def _psk(count: int, rate_hz: float, random: Random) -> Complexes:
    return _held(_symbols(_PSK_BAUD, count, rate_hz, random), _PSK_BAUD, count, rate_hz) + 0j


def _ofdm(count: int, rate_hz: float, random: Random) -> Complexes:
    size = round(rate_hz / _OFDM_SPACING_HZ)
    used = np.abs(np.fft.fftfreq(size, 1 / rate_hz)) < min(_OFDM_WIDTH_HZ / 2, rate_hz / 4)
    cells = np.zeros((count // size + 1, size), np.complex64)
    cells[:, used] = 1j ** random.integers(4, size=(len(cells), int(used.sum())))
    symbols = np.asarray(fft.ifft(cells))
    guarded = np.hstack([symbols[:, -round(_OFDM_GUARD_SHARE * size) :], symbols]).ravel()[:count]
    # A transmitter's filter takes off the splatter of the steps between symbols.
    distances_hz = np.abs(np.fft.fftfreq(count, 1 / rate_hz))
    return np.asarray(fft.ifft(np.asarray(fft.fft(guarded)) * (distances_hz < _OFDM_FILTER_HZ)))


def _voice(count: int, rate_hz: float, random: Random) -> Complexes:
    """The analytic signal of speech, at any rate."""
    audio = speech(int(count / rate_hz * _VOICE_RATE_HZ) + 2, _VOICE_RATE_HZ, random)
    return np.asarray(fft.ifft(np.asarray(fft.rfft(audio)), count))


def _fm_speech(count: int, rate_hz: float, random: Random) -> Complexes:
    audio = np.real(_voice(count, rate_hz, random))
    return phasor(np.cumsum(audio / np.abs(audio).max(), dtype=float) * (_FM_DEVIATION_HZ / rate_hz))


def _keyed(changes_s: Floats, count: int, rate_hz: float) -> Floats:
    """Off, and then on and off at each of these times."""
    knots_s = np.column_stack([changes_s, changes_s + _KEYING_EDGE_S]).ravel()
    levels = np.interp(np.arange(count) / rate_hz, knots_s, np.resize([0.0, 1.0, 1.0, 0.0], len(knots_s)))
    return levels * levels * (3 - 2 * levels)


def _morse(count: int, rate_hz: float, random: Random) -> Complexes:
    dots = random.choice([1, 1, 3], int(count / rate_hz / _MORSE_DOT_S) + 2)
    return _keyed(_MORSE_DOT_S * np.cumsum(dots), count, rate_hz) + 0j


def _pulses(count: int, rate_hz: float, random: Random) -> Complexes:
    """A radar's chirps, across a quarter of the band."""
    since_s = (np.arange(count) / rate_hz + random.uniform(0, _PULSE_PERIOD_S)) % _PULSE_PERIOD_S
    return phasor(rate_hz / (8 * _PULSE_S) * (since_s - _PULSE_S / 2) ** 2) * (since_s < _PULSE_S)


def _carriers(count: int, rate_hz: float, random: Random) -> Complexes:
    """They come and go, so each looks like the start of a burst."""
    total, reach_hz = np.zeros(count, np.complex64), min(_CARRIER_SPREAD_HZ / 2, rate_hz / 4)
    spell_count = int(count / rate_hz / _CARRIER_SPELLS_S[0]) + 2
    for offset_hz in random.uniform(-reach_hz, reach_hz, _CARRIER_COUNT):
        changes_s = np.cumsum(random.uniform(*_CARRIER_SPELLS_S, spell_count)) - _CARRIER_SPELLS_S[1]
        total += _keyed(changes_s, count, rate_hz) * phasor(np.arange(count) * (offset_hz / rate_hz))
    return total


NEIGHBOURS: Mapping[str, Neighbour] = {
    "fsk": _fsk(_SONDE_BAUD, _SONDE_DEVIATION_HZ),
    "telex": _fsk(_TELEX_BAUD, _TELEX_DEVIATION_HZ),
    "psk": _psk,
    "ofdm": _ofdm,
    "fm_speech": _fm_speech,
    "ssb_speech": _voice,
    "morse": _morse,
    "pulses": _pulses,
    "carriers": _carriers,
}
