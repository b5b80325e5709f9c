"""FM audio -> decimation -> sync search behind four bit filters -> soft BCH."""

import math

import numpy as np

from ...dsp.arrays import Samples
from ...dsp.beacon import audio_demodulator
from ...dsp.downconverter import Downconverter
from ...dsp.history import History
from ..events import Event
from ..receiver import Tuning
from .outcomes import event_of, first_message


class AudioReceiver:
    """Searches the audio half a second at a time."""

    latency_s = 1.2

    def __init__(self, tuning: Tuning) -> None:
        self._tuning = tuning
        self._front = Downconverter(
            tuning.rate_hz, 0, audio_demodulator.PASS_HZ, audio_demodulator.LEAST_RATE_HZ
        )
        self._rate_hz = self._front.output_rate_hz
        self._audio = History(np.float32)
        self._searched = 0
        self._hop, self._before, self._after = (
            round(s * self._rate_hz) for s in (0.5, 0.04, audio_demodulator.BURST_S + 0.04)
        )
        self._busy_until_s = -math.inf

    def process(self, block: Samples) -> list[Event]:
        self._audio.append(self._front.process(block).real)
        return self._search_to(self._audio.stop - self._hop - self._after)

    def finish(self) -> list[Event]:
        self._audio.append(self._front.flush().real)
        return self._search_to(self._audio.stop)

    def _search_to(self, sample: int) -> list[Event]:
        events = []
        while self._searched <= sample:
            start = max(self._searched - self._before, 0)
            start_s = start / self._rate_hz
            audio = self._audio.get(start, self._searched + self._hop + self._after)
            last = self._searched + self._hop - start
            readings = audio_demodulator.demodulate_audio(audio, self._rate_hz, 0, last + self._before)
            while readings := [
                reading for reading in readings if start_s + reading.first_bit_s > self._busy_until_s
            ]:
                earliest_s = min(reading.first_bit_s for reading in readings)
                group = [reading for reading in readings if reading.first_bit_s < earliest_s + 0.25]
                readings = [reading for reading in readings if reading.first_bit_s >= earliest_s + 0.25]
                # The sync also matches a few bits early: the cleanest reading says whose turn it is.
                if group[0].first_bit_s * self._rate_hz > last:
                    continue
                outcome = first_message(group, self._tuning)
                if isinstance(outcome, str):
                    self._tuning.rejections[f"beacon: {outcome}"] += 1
                else:
                    events.append(event_of(*outcome, start_s, None, False))
                    self._busy_until_s = start_s + outcome[0].first_bit_s + 0.25
            self._searched += self._hop
            self._audio.forget_before(self._searched - self._before)
        return events
