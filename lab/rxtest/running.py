"""`rxtest` from start to finish."""

import json
import os
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path
from typing import Any, Unpack

from ...codec.dsc.compose import SHIP
from ...flowgraphs.common.errors import SettingError, check_range
from ...flowgraphs.common.keywords import GuardKeywords
from ...sdr.output_files import check_folder, write_text
from ..bench import Bench
from ..results import Report
from .channel_procedures import ChannelProcedures
from .curve_procedures import CurveProcedures
from .dsc_procedures import Procedures
from .dsc_stimuli import Builder
from .dsc_tests import NOISE_FIGURES_DB, UNTESTED, deviations
from .rates import MOST_TRIALS
from .recipes import RECIPES
from .sampling import Sampling
from .stimuli import Stimulus
from .subjects import CabledRadio, OwnReceiver, Program, Subject

FILE_TYPES = ("sigmf-meta", "wav", "cf32", "wv")
# Chosen: the first batch, where no count is given. One loss in it is 1 %.
_USUAL_COUNT = 100
# Chosen: a quick run's calls for each case of the standard, which is enough to show a dead receiver.
_QUICK_CALLS = 4
# Chosen: and its messages for each point of a curve.
_QUICK_MESSAGES = 8
# Chosen: wide enough for any real use, and narrow enough to catch a wrong unit.
_TIME_LIMITS_S = (0.01, 86_400)


class ReceiverTest:
    """Tests a receiver, as `gmdss rxtest` does: DSC by TCN 68-201, and the other signals by their curves.

    Args:
        signal: "beacon", "sgb", "dsc-vhf", "dsc-hf" or "stdc".
        quick: Send only a few messages for each case. That can fail a receiver, but passes no error rate.
        only: The names of the tests to run; by default all.
        count: The calls or messages for each case. By default a case gets more while its verdict is open.
        seed: Picks the messages and the noise.
        audio: Test a decoder, with audio, in place of a receiver.
        curves: Draw DSC's curves, in place of the standard's tests.
        fading: Draw MF/HF DSC's curves through a fading channel.
        impairments: Count what is heard, and what is wrong, under each impairment of the channel model.
        equipment_class: The DSC equipment's class, which decides the calls that it must read.
        noise_figure_db: The noise that goes into samples, in place of the band's usual figure.
        mmsi: The identity that the calls are addressed to.
        frequency_hz: The DSC channel; by default the band's usual one.
    """

    def __init__(
        self,
        signal: str,
        *,
        quick: bool = False,
        only: Iterable[str] = (),
        count: int | None = None,
        seed: int = 0,
        audio: bool | None = None,
        curves: bool = False,
        fading: bool = False,
        impairments: bool = False,
        equipment_class: str = "A",
        noise_figure_db: float | None = None,
        mmsi: str = SHIP,
        frequency_hz: float | None = None,
    ) -> None:
        if signal not in RECIPES:
            raise SettingError(f"there are tests for {', '.join(RECIPES)}, not for {signal!r}")
        is_standard = signal.startswith("dsc") and not (curves or fading or impairments)
        if impairments and (curves or fading):
            raise SettingError("--impairments is a run of its own; leave out --curves and --fading")
        if (audio and signal in ("beacon", "sgb") and not impairments) or (fading and signal != "dsc-hf"):
            raise SettingError("--audio goes with DSC and stdc, and --fading with dsc-hf")
        sampling = _sampling(count, quick, is_standard)
        self._signal, self._is_audio, band = signal, audio, signal.removeprefix("dsc-")
        self._facts = {"Run": f"seed {seed}, {sampling.text('calls' if is_standard else 'messages')}"}
        self._procedures: Procedures | CurveProcedures | ChannelProcedures
        if is_standard:
            figure_db = NOISE_FIGURES_DB[band] if noise_figure_db is None else noise_figure_db
            check_range("noise figure", figure_db, 0, 60, "dB")
            self._procedures = Procedures(
                Builder(band, figure_db, seed, mmsi, frequency_hz),
                sampling,
                not audio,
                audio is not False,
                equipment_class,
            )
            self._facts |= {
                "Class": equipment_class.upper(),
                "Levels": f"EMF; samples hold the noise that goes with a noise figure of {figure_db:g} dB",
            }
        elif impairments:
            self._procedures = ChannelProcedures(signal, sampling, seed, bool(audio))
        else:
            self._procedures = CurveProcedures(signal, sampling, seed, bool(audio), fading)
        wanted = _wanted_names(only, self._procedures.limits)
        self._names = [name for name in self._procedures.limits if name in wanted or not wanted]
        self._is_selection = bool(wanted)

    def run(
        self,
        *,
        decoder: str | None = None,
        file_type: str | None = None,
        time_limit_s: float = 120.0,
        device: str | None = None,
        nmea: str | None = None,
        bench: Bench | None = None,
        notify: Callable[[str], None] | None = None,
        **sending: Unpack[GuardKeywords],
    ) -> Report:
        """Run the tests, by default on our own receiver.

        Args:
            decoder: Test this program instead: a command line with {} where the stimulus file goes.
            file_type: The kind of file that it gets: "sigmf-meta", "wav", "cf32" or "wv".
            time_limit_s: How long it may take for one file.
            device: Test a radio instead, with the stimuli sent through this SDR.
            nmea: Where that radio reports what it hears: a serial port, tcp:HOST:PORT or udp:HOST:PORT.
            bench: Gives the SDR's output level.
            notify: Is told as each test begins.
        """
        if decoder and device:
            raise SettingError("test a --decoder or a radio through --device, but not both")
        if not device and (nmea or any(sending.values())):
            raise SettingError("--nmea and the options of a transmitter go only with --device")
        if device:
            self._check_can_be_sent()
        names = self._names_for(decoder)
        subject: Subject = OwnReceiver()
        if decoder is not None:
            check_range("time limit", time_limit_s, *_TIME_LIMITS_S, "s")
            subject = Program(decoder, self._suffix(file_type), time_limit_s)
        elif device:
            subject = CabledRadio(device, nmea, bench, self._signal, **sending)
        report = self._empty_report(subject, names)
        if device:
            report.facts |= {"Levels": "EMF, from the bench file"} | (bench.facts() if bench else {})
        with closing(subject):
            for number, name in enumerate(names, 1):
                if notify:
                    notify(f"test {number} of {len(names)}: {name}")
                report.results += self._procedures.run(name, subject, report)
        report.reservations += self._procedures.reservations(names)
        return report

    def _check_can_be_sent(self) -> None:
        if self._is_audio:
            raise SettingError("an SDR sends no audio; write it with --export")
        if isinstance(self._procedures, ChannelProcedures):
            raise SettingError("clicks and wrong bits do not go to a radio; write them with --export")

    def _names_for(self, decoder: str | None) -> list[str]:
        """Another program gets one kind of file."""
        if not decoder or self._is_audio is not None or "decoder_dynamic_range" not in self._names:
            return self._names
        if self._is_selection:
            raise SettingError("decoder_dynamic_range gives a --decoder audio, so it needs --audio")
        return [name for name in self._names if name != "decoder_dynamic_range"]

    def _empty_report(self, subject: Subject, names: list[str]) -> Report:
        facts = {"Receiver": subject.name, **self._facts}
        left_out = [name for name in self._procedures.limits if name not in names]
        untested = (f"Left out of this run: {', '.join(left_out)}",) if left_out else ()
        if not isinstance(self._procedures, Procedures):
            return Report("", f"Decode rate of a {self._signal} receiver", facts=facts, untested=untested)
        return Report(
            "tcn-68-201",
            "TCN 68-201: DSC receivers and decoders",
            facts=facts,
            untested=(*UNTESTED, *untested),
            deviations=deviations(self._signal.removeprefix("dsc-"), bool(self._is_audio), names),
        )

    def export(
        self, folder: str | os.PathLike[str], file_type: str | None = None, overwrite: bool = False
    ) -> list[Path]:
        """The stimuli that decide the verdicts, each with its expectation, and an index of their levels."""
        folder, suffix, index = Path(folder), self._suffix(file_type), []
        if folder.is_dir() and any(folder.iterdir()) and not overwrite:
            raise SettingError(f"{folder} is not empty; choose another, or pass --force")
        folder.mkdir(parents=True, exist_ok=True)
        check_folder(folder, folder)
        for name in self._names:
            for number, stimulus in enumerate(self._procedures.stimuli(name), 1):
                ending = ".wav" if suffix in (".cf32", ".wv") and stimulus.is_audio else suffix
                path = folder / f"{name}-{number:03}{ending}"
                stimulus.write(path, overwrite, with_expectation=True)
                index.append(self._index_entry(path, name, stimulus))
        write_text(
            folder / "index.json",
            json.dumps({"schema": 1, "stimuli": index}, indent=1, ensure_ascii=False) + "\n",
            overwrite,
        )
        return [folder / entry["file"] for entry in index]

    def _index_entry(self, path: Path, test: str, stimulus: Stimulus) -> dict[str, Any]:
        return {
            "file": path.name,
            "test": test,
            "limit": self._procedures.limits[test].text,
            "frequency_hz": stimulus.frequency_hz,
            "rate_hz": stimulus.rate_hz,
            "peak_level": round(stimulus.peak_db, 2),
            "weakest_level": round(stimulus.weakest_db, 2),
            "noise_in_1_hz": round(stimulus.noise_db, 2),
            "unit": "dBµV" if isinstance(self._procedures, Procedures) else "dB",
            "offsets_hz": sorted({round(part.offset_hz) for part in stimulus.parts}),
        }

    def _suffix(self, file_type: str | None) -> str:
        if file_type not in (None, *FILE_TYPES):
            raise SettingError(f"the file type is one of {', '.join(FILE_TYPES)}")
        return f".{file_type or ('wav' if self._is_audio else 'sigmf-meta')}"


def _sampling(count: int | None, quick: bool, is_standard: bool) -> Sampling:
    if count is not None:
        first = count
    elif quick:
        first = _QUICK_CALLS if is_standard else _QUICK_MESSAGES
    else:
        first = _USUAL_COUNT
    check_range("count", first, 1, MOST_TRIALS)
    return Sampling(first, count is not None, quick)


def _wanted_names(only: Iterable[str], known: Iterable[str]) -> list[str]:
    wanted = [name.strip().lower().replace("-", "_") for names in only for name in names.split(",")]
    if unknown := set(wanted) - set(known):
        raise SettingError(f"there is no test {min(unknown)!r}; choose from {', '.join(known)}")
    return wanted
