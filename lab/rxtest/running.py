"""`rxtest` from start to finish."""

import json
import os
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from ...codec.dsc.compose import SHIP
from ...flowgraphs.common.errors import SettingError, check_range
from ...sdr.output_files import check_folder, write_text
from ..bench import Bench
from ..results import Report
from .channel_procedures import ChannelProcedures
from .curve_procedures import CurveProcedures
from .curves import RECIPES
from .dsc_procedures import Procedures
from .dsc_stimuli import Builder
from .dsc_tests import NOISE_FIGURES_DB, UNTESTED, deviations
from .rates import MOST_TRIALS
from .sampling import Sampling
from .subjects import CabledRadio, OwnReceiver, Program, Subject

FILE_TYPES = ("sigmf-meta", "wav", "cf32", "wv")
# The first batch, where no count is given.
_USUAL_COUNT, _QUICK_CALLS, _QUICK_MESSAGES = 100, 4, 8


class ReceiverTest:
    """TCN 68-201's tests for DSC, unless `curves` is set; and curves for the other signals.

    `impairments` counts what is heard, and what is wrong, under each impairment of the channel model.
    `audio` tests a decoder in place of a receiver. `count` is the calls or messages for each case.
    Without it or `quick`, a case gets more of them for as long as its verdict is open.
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
        first = _USUAL_COUNT
        if quick:
            first = _QUICK_CALLS if is_standard else _QUICK_MESSAGES
        sampling = Sampling(first if count is None else count, count is not None, quick)
        check_range("count", sampling.count, 1, MOST_TRIALS)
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
        wanted = [name.strip().lower().replace("-", "_") for names in only for name in names.split(",")]
        if unknown := set(wanted) - self._procedures.limits.keys():
            raise SettingError(
                f"there is no test {min(unknown)!r}; choose from {', '.join(self._procedures.limits)}"
            )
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
        **sending: Any,
    ) -> Report:
        """On our own receiver; on the program `decoder`; or through `device`, with `transmit`'s options."""
        if decoder and device:
            raise SettingError("test a --decoder or a radio through --device, but not both")
        if not device and (nmea or any(sending.values())):
            raise SettingError("--nmea and the options of a transmitter go only with --device")
        if device and self._is_audio:
            raise SettingError("an SDR sends no audio; write it with --export")
        if device and isinstance(self._procedures, ChannelProcedures):
            raise SettingError("clicks and wrong bits do not go to a radio; write them with --export")
        names = self._names_for(decoder)
        subject: Subject = OwnReceiver()
        if decoder is not None:
            check_range("time limit", time_limit_s, 0.01, 86_400, "s")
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
                stimulus.write(
                    path := folder / f"{name}-{number:03}{ending}", overwrite, with_expectation=True
                )
                levels = {
                    "peak_level": stimulus.peak_db,
                    "weakest_level": stimulus.weakest_db,
                    "noise_in_1_hz": stimulus.noise_db,
                }
                index.append(
                    {
                        "file": path.name,
                        "test": name,
                        "limit": self._procedures.limits[name].text,
                        "frequency_hz": stimulus.frequency_hz,
                        "rate_hz": stimulus.rate_hz,
                    }
                    | {key: round(value, 2) for key, value in levels.items()}
                    | {
                        "unit": "dBµV" if isinstance(self._procedures, Procedures) else "dB",
                        "offsets_hz": sorted({round(part.offset_hz) for part in stimulus.parts}),
                    }
                )
        write_text(
            folder / "index.json",
            json.dumps({"schema": 1, "stimuli": index}, indent=1, ensure_ascii=False) + "\n",
            overwrite,
        )
        return [folder / entry["file"] for entry in index]

    def _suffix(self, file_type: str | None) -> str:
        if file_type not in (None, *FILE_TYPES):
            raise SettingError(f"the file type is one of {', '.join(FILE_TYPES)}")
        return f".{file_type or ('wav' if self._is_audio else 'sigmf-meta')}"
