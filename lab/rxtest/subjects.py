"""The receiver under test: our own, another program, or a radio on a cable."""

import json
import os
import shlex
import signal
import subprocess
import sys
import tempfile
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Iterable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any, Unpack

from ...codec.dsc import parse_sentence
from ...codec.errors import CodecError
from ...flowgraphs.common.errors import NeedsConsent, Refused, SettingError
from ...flowgraphs.common.keywords import GuardKeywords, ReceiverKeywords
from ...flowgraphs.common.waveform import Waveform
from ...flowgraphs.live.devices import open_radio
from ...flowgraphs.live.guard import Sent, transmit
from ...flowgraphs.live.listener import Listener
from ...flowgraphs.live.tuning import transmit_level
from ...flowgraphs.receiving.decoder import Decoder
from ...sdr.line_sources import LineSource
from ...sdr.radios.radio import Abilities, holds
from ...sdr.text_files import MOST_TEXT_BYTES, decode_text
from ..bench import Bench
from .stimuli import DBUV_AT_0_DBM, Stimulus

Heard = dict[str, Any]
# Chosen: the simulator's made-up calibration, which puts the standard's levels within its range.
_SIMULATED_BENCH = Bench(level_uncertainty_db=0, transmit_dbm_at_full_scale=-57, transmit_dynamic_range_db=60)
# Derived: about that of an 8-bit converter, for a bench file that declares none.
_USUAL_DYNAMIC_RANGE_DB = 50.0
# Derived: the generator's peak is 0.7 of full scale.
_HEADROOM_DB = 3.1
# Derived: the rate that a stimulus needs, over its half width. That is 2, and the rest is the radio's
# roll-off.
_RATE_RATIO = 2.5
# Chosen: a stimulus that goes out with a gap this often in a row cannot be made.
_SENDING_TRIES = 3
# Chosen: the time that a radio gets to report a call.
_REPLY_S = 1.5
# Chosen: and that our own receiver gets, on the simulator.
_OWN_REPLY_S = 0.3
# Chosen: far more than the 82 characters that NMEA allows.
_MOST_SENTENCE_CHARACTERS = 500
# Chosen: enough of a program's complaints to hold their last line.
_MOST_ERROR_BYTES = 100_000
# Chosen: how often a running program is looked at. It adds to the time of every stimulus.
_POLL_S = 0.005


class Unmakeable(Exception):
    """This bench cannot make this stimulus."""


def read_lines(lines: Iterable[str]) -> list[Heard]:
    """Our JSON, or `$--DSC` sentences. Other lines are passed over."""
    heard = []
    for line in lines:
        with suppress(ValueError, RecursionError, CodecError):
            if line.lstrip().startswith("{"):
                heard.append(json.loads(line))
            elif (call := parse_sentence(line[:_MOST_SENTENCE_CHARACTERS])).symbols:
                heard.append({"symbols": list(call.symbols), "ecc_ok": True, "is_sentence": True})
    return heard


def command_words(command: str) -> list[str]:
    """As the system's own shell would split it: on Windows, a backslash is part of a path."""
    if sys.platform != "win32":
        return shlex.split(command)
    words = shlex.shlex(command, posix=True)
    words.whitespace_split, words.commenters, words.escape, words.quotes = True, "", "", '"'
    return list(words)


class Subject(ABC):
    name: str
    is_radio = False
    allows_distress = True
    level_uncertainty_db: float | None = 0.0
    """Of a level in dBµV. None where the bench file does not declare it."""

    @abstractmethod
    def hear(self, stimulus: Stimulus) -> list[Heard]:
        """Raises Unmakeable."""

    def close(self) -> None:  # noqa: B027
        pass


class OwnReceiver(Subject):
    name = "gmdss's own receiver"

    def __init__(self, **options: Unpack[ReceiverKeywords]) -> None:
        self._options = options

    def hear(self, stimulus: Stimulus) -> list[Heard]:
        recording = stimulus.recording()
        kind = "audio" if recording.audio else "iq"
        decoder = Decoder(
            stimulus.rate_hz,
            center_hz=stimulus.frequency_hz,
            kind=kind,
            signals=[stimulus.signal],
            **self._options,
        )
        events = [
            event for block in recording.blocks() for event in decoder.process(block)
        ] + decoder.finish()
        return [event.as_dict() for event in events]


class Program(Subject):
    """`command` has {} for the stimulus file, and may have {rate} and {center}. No shell is involved."""

    def __init__(self, command: str, suffix: str, time_limit_s: float) -> None:
        try:
            self._words = command_words(command)
        except ValueError as error:
            raise SettingError(f"--decoder: {error}") from None
        if not any("{}" in word for word in self._words):
            raise SettingError("--decoder needs {} where the stimulus file goes, as in 'mydecoder --json {}'")
        self.name, self._suffix, self._time_limit_s = command, suffix, time_limit_s

    def hear(self, stimulus: Stimulus) -> list[Heard]:
        with (
            tempfile.TemporaryDirectory(prefix="gmdss-", ignore_cleanup_errors=True) as folder,
            tempfile.TemporaryFile() as output,
            tempfile.TemporaryFile() as errors,
        ):
            path = Path(folder, f"stimulus{self._suffix}")
            stimulus.write(path)
            facts = {
                "{rate}": f"{stimulus.rate_hz:.0f}",
                "{center}": f"{stimulus.frequency_hz:.0f}",
                "{}": str(path),
            }
            words = self._words
            for key, value in facts.items():
                words = [word.replace(key, value) for word in words]
            status = self._run(words, output, errors)
            output.seek(0)
            heard = read_lines(decode_text(output.read(MOST_TEXT_BYTES)).splitlines())
            errors.seek(0)
            # Some decoders exit with 1 when they find nothing.
            if status not in (0, 1) and not heard:
                complaint = decode_text(errors.read(_MOST_ERROR_BYTES)).strip() or "it printed no reason"
                raise SettingError(f"the decoder exited with {status}: {complaint.splitlines()[-1]:.300}")
            return heard

    def _run(self, words: list[str], output: Any, errors: Any) -> int:
        try:
            process = subprocess.Popen(
                words, stdin=subprocess.DEVNULL, stdout=output, stderr=errors, start_new_session=True
            )
        except OSError as error:
            raise SettingError(f"the decoder {words[0]} cannot be run: {error.strerror}") from None
        deadline_s = time.monotonic() + self._time_limit_s
        try:
            while (status := process.poll()) is None:
                if time.monotonic() > deadline_s:
                    raise SettingError(
                        f"the decoder ran for over {self._time_limit_s:g} s on one stimulus; "
                        f"--time-limit raises that"
                    )
                if output.tell() + errors.tell() > MOST_TEXT_BYTES:
                    raise SettingError(
                        f"the decoder printed over {MOST_TEXT_BYTES >> 20} MB for one stimulus"
                    )
                time.sleep(_POLL_S)
            return status
        finally:
            with suppress(OSError, AttributeError):
                os.killpg(process.pid, signal.SIGKILL)
            process.kill()
            process.wait()


class CabledRadio(Subject):
    """Stimuli leave through the transmit guard, and NMEA comes back. On `sim`, our receiver can stand in."""

    is_radio = True

    def __init__(
        self,
        device: str,
        nmea: str | None,
        bench: Bench | None,
        signal_name: str,
        **sending: Unpack[GuardKeywords],
    ) -> None:
        is_simulated = device.lower().startswith("sim")
        if sending.get("dummy_load") is not True:
            raise Refused(
                "nothing is sent without --dummy-load: your word that the output ends in a shielded bench"
            )
        if not (nmea or is_simulated):
            raise SettingError(
                "give --nmea: the serial port, tcp:HOST:PORT or udp:HOST:PORT where the radio reports"
            )
        if nmea and not signal_name.startswith("dsc"):
            raise SettingError(
                "NMEA reports only DSC; for other signals, use --export and a signal generator"
            )
        bench = bench or (_SIMULATED_BENCH if is_simulated else Bench())
        if bench.transmit_dbm_at_full_scale is None:
            raise SettingError(
                "the levels come from a bench file: give --bench with transmit_dbm_at_full_scale"
            )
        self.name = (
            f"the radio on {nmea}, through {device}" if nmea else f"gmdss's own receiver, through {device}"
        )
        self._top_dbuv = (
            bench.transmit_dbm_at_full_scale - bench.attenuation_db + DBUV_AT_0_DBM - _HEADROOM_DB
        )
        self.level_uncertainty_db = bench.level_uncertainty_db
        self._range_db = bench.transmit_dynamic_range_db or _USUAL_DYNAMIC_RANGE_DB
        self._device, self._sending = device, sending
        self.allows_distress = sending.get("allow_distress") is True
        with ExitStack() as stack:
            self._lines = stack.enter_context(closing(LineSource(nmea))) if nmea else None
            self._radio = stack.enter_context(open_radio(device))
            self._stack = stack.pop_all()

    def hear(self, stimulus: Stimulus) -> list[Heard]:
        abilities = self._radio.sending
        if abilities is None:
            raise SettingError(f"{self._device} cannot transmit")
        # For signals without a level in dBµV, the noise goes with them at a level that suits the bench.
        has_own_noise = not stimulus.signal.startswith("dsc")
        gain_db, scale_db = self._level(stimulus, abilities, has_own_noise)
        waveform = stimulus.waveform(scale_db)
        self._check_reach(abilities, stimulus.frequency_hz, waveform.half_width_hz)
        settings: dict[str, Any] = {**self._sending, "gain_db": gain_db}
        if has_own_noise:
            settings |= {"cn0_dbhz": scale_db - stimulus.noise_db, "seed": stimulus.seed}
        for _ in range(_SENDING_TRIES):
            sent, heard = self._exchange(stimulus, waveform, settings)
            # A gap of our own must not count against the receiver.
            if not sent.underflows:
                return heard
        raise Unmakeable(f"{self._device} left gaps in the signal {_SENDING_TRIES} times running")

    def _level(
        self, stimulus: Stimulus, abilities: Abilities, has_own_noise: bool
    ) -> tuple[float | None, float]:
        """The radio's gain, and the stimulus's level that is then full scale."""
        least_db, most_db = abilities.gains_db or (0.0, 0.0)
        peak_dbuv = self._top_dbuv + least_db - most_db if has_own_noise else stimulus.peak_db
        if peak_dbuv > self._top_dbuv:
            raise Unmakeable(
                f"it needs {peak_dbuv:.0f} dBµV, and the bench gives {self._top_dbuv:.0f} at most"
            )
        wanted_db = max(most_db - (self._top_dbuv - peak_dbuv) // 1, least_db)
        gain_db = transmit_level(self._radio, wanted_db if abilities.gains_db else None)
        true_db = self._radio.profile.true_level_db
        below_top_db = 0.0 if gain_db is None else true_db(most_db) - true_db(gain_db)
        scale_db = stimulus.peak_db if has_own_noise else self._top_dbuv - below_top_db
        if scale_db - stimulus.weakest_db > self._range_db:
            raise Unmakeable(
                f"it spans {scale_db - stimulus.weakest_db:.0f} dB, and the SDR's dynamic range is "
                f"{self._range_db:g} dB"
            )
        return gain_db, scale_db

    def _check_reach(self, abilities: Abilities, frequency_hz: float, half_width_hz: float) -> None:
        most_rate_hz = max((high for _, high in abilities.rates_hz), default=float("inf"))
        if most_rate_hz < _RATE_RATIO * half_width_hz or not holds(abilities.frequencies_hz, frequency_hz):
            raise Unmakeable(
                f"{self._device} does not reach {frequency_hz / 1e6:g} MHz ±{half_width_hz / 1e3:.0f} kHz"
            )

    def _exchange(
        self, stimulus: Stimulus, waveform: Waveform, settings: dict[str, Any]
    ) -> tuple[Sent, list[Heard]]:
        if self._lines:
            self._lines.poll()
            sent = self._send(waveform, settings)
            time.sleep(_REPLY_S)
            return sent, read_lines(self._lines.poll())
        far_end, heard = f"{self._device}{',' if ':' in self._device else ':'}scene=off", []
        with Listener(far_end, [stimulus.signal], frequency_hz=stimulus.frequency_hz) as listener:
            thread = threading.Thread(
                target=lambda: heard.extend(event.as_dict() | {"time_s": None} for event in listener),
                daemon=True,
            )
            thread.start()
            sent = self._send(waveform, settings)
            time.sleep(_OWN_REPLY_S)
            listener.stop()
            thread.join()
        return sent, heard

    def _send(self, waveform: Waveform, settings: dict[str, Any]) -> Sent:
        try:
            return transmit(waveform, self._radio, **settings)
        except NeedsConsent as refusal:
            raise Unmakeable(f"{refusal.cause}, which needs --allow-distress") from None

    def close(self) -> None:
        self._stack.close()
