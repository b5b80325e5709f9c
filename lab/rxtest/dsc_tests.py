"""The receiver and decoder tests of TCN 68-201, as data. Levels are in dBµV."""

from collections.abc import Collection
from dataclasses import dataclass

from ..results import Limit
from .scoring import MOST_SYMBOL_ERROR_RATE


@dataclass(frozen=True)
class Case:
    name: str
    wanted_offset_hz: float = 0.0
    unwanted: tuple[tuple[float, bool], ...] = ()
    """Each signal's offset, and whether it is modulated."""


@dataclass(frozen=True)
class LevelTest:
    """The level sought is the unwanted signals' over the wanted one; or without any, the wanted one's."""

    limit: Limit
    rate_hz: float
    cases: tuple[Case, ...]
    shortfall: str = ""
    """How the cases fall short of the clause, so that a pass is incomplete."""
    note_on_samples: str = ""
    """For a receiver that is given samples."""

    @property
    def is_harder_upwards(self) -> bool:
        return self.limit.low is not None

    @property
    def limit_level(self) -> float:
        return float((self.limit.low if self.is_harder_upwards else self.limit.high) or 0)


# TCN 68-201 clause 4.12.1: the uncertainties that are allowed.
_SENSITIVITY_DB, _TWO_SIGNALS_DB, _THREE_SIGNALS_DB = 3.0, 4.0, 3.0


def _ratio(id: str, label: str, least_db: float, clause: str) -> Limit:
    allowed_db = _THREE_SIGNALS_DB if id == "intermodulation" else _TWO_SIGNALS_DB
    return Limit(id, label, "dB", least_db, None, allowed_db, clause)


def _each(*offsets_hz: float, is_modulated: bool = False) -> tuple[Case, ...]:
    return tuple(Case(f"{offset / 1e3:+g} kHz", unwanted=((offset, is_modulated),)) for offset in offsets_hz)


def _sensitivity(rate_hz: float, error_hz: float, clause: str) -> tuple[LevelTest, LevelTest]:
    return (
        LevelTest(
            Limit("sensitivity", "Sensitivity", "dBµV", None, 0, _SENSITIVITY_DB, clause),
            rate_hz,
            (Case("on frequency"),),
        ),
        LevelTest(
            Limit(
                "frequency_error",
                f"Sensitivity {error_hz:g} Hz off",
                "dBµV",
                None,
                0,
                _SENSITIVITY_DB,
                clause,
            ),
            rate_hz,
            tuple(Case(f"{offset:+g} Hz", offset) for offset in (error_hz, -error_hz)),
        ),
    )


_LINEAR = "samples have no front end to overload"
SCANNING_CALLS = 200
"""Clauses 9.1.2 and 11.2.2."""
# TCN 68-201 clauses 9.3 to 9.6 and 10.2: the wanted signal's level beside unwanted ones.
WANTED_DBUV = {"hf": 20.0, "vhf": 3.0}
# Chosen: samples have no noise of their own, so they get that of a plain receiver with these figures.
NOISE_FIGURES_DB = {"hf": 20.0, "vhf": 12.0}
# Each limit stands beside its clause. The sample rates are chosen to hold each test's signals.
LEVEL_TESTS = {
    "hf": (
        *_sensitivity(8e3, 10, "9.2"),
        LevelTest(
            _ratio("adjacent_channel", "Adjacent channel selectivity", 40, "9.3"), 8e3, _each(500, -500)
        ),
        LevelTest(_ratio("co_channel", "Co-channel rejection", -6, "9.4"), 8e3, _each(0)),
        LevelTest(
            _ratio("intermodulation", "Intermodulation", 50, "9.5"),
            128e3,
            tuple(
                Case(name, unwanted=((sign * 30e3, False), (sign * 60e3, False)))
                for name, sign in (("above", 1), ("below", -1))
            ),
            note_on_samples=_LINEAR,
        ),
        LevelTest(
            _ratio("blocking_near", "Blocking, 1 to 3 kHz off", 40, "9.6"), 8e3, _each(1e3, -1e3, 2e3, -3e3)
        ),
        LevelTest(
            _ratio("blocking", "Blocking, further off", 70, "9.6"),
            48e3,
            _each(3.1e3, -5e3, 9.6e3, -20e3),
            "tried to 20 kHz off, where the clause goes to 2 GHz",
        ),
    ),
    "vhf": (
        *_sensitivity(48e3, 1500, "10.1"),
        LevelTest(
            _ratio("co_channel", "Co-channel rejection", -8, "10.2"),
            48e3,
            _each(0, 1500, 3e3, -3e3, is_modulated=True),
        ),
        LevelTest(
            _ratio("adjacent_channel", "Adjacent channel selectivity", 70, "10.3"),
            96e3,
            _each(25e3, -25e3, is_modulated=True),
        ),
        LevelTest(
            _ratio("blocking", "Blocking", 90, "10.4"),
            2.4e6,
            _each(1e6, -1.1e6),
            "tried to 1.1 MHz off, where the clause goes to 10 MHz",
        ),
        LevelTest(
            _ratio("spurious_response", "Spurious response", 70, "10.4"),
            250e3,
            _each(41.7e3, -50e3, 62.5e3, -84e3),
            "tried at four frequencies, where the clause sweeps to 2 GHz",
        ),
        LevelTest(
            _ratio("intermodulation", "Intermodulation", 65, "10.5"),
            250e3,
            tuple(
                Case(name, unwanted=((sign * 50e3, False), (sign * 100e3, True)))
                for name, sign in (("above", 1), ("below", -1))
            ),
            note_on_samples=_LINEAR,
        ),
    ),
}


def other_limits(band: str, for_iq: bool, for_audio: bool) -> list[Limit]:
    """Chapters 9 and 10 are for MF/HF and VHF receivers, and 11 and 12 for their decoders."""
    is_hf = band == "hf"
    limits = []
    if for_iq and not is_hf:
        label = "Symbol errors, 100 dB steps"
        limits.append(Limit("dynamic_range", label, "", None, MOST_SYMBOL_ERROR_RATE, clause="10.6"))
    if for_audio:
        label = "Symbol errors, ±10 dB and ±20 Hz"
        clause = "11.3" if is_hf else "12.1"
        limits.append(Limit("decoder_dynamic_range", label, "", None, 0, clause=clause, wording="none"))
    if is_hf:
        clause = "9.1" if for_iq else "11.2"
        limits.append(Limit("scanning", "Distress calls found in scanning", "", 0.95, None, clause=clause))
    receivers, decoders = ("9.8", "11.4") if is_hf else ("10.8", "12.2")
    return [
        *limits,
        Limit(
            "call_types", "Share of annex A's calls", "", 1, None, clause=receivers if for_iq else decoders
        ),
        Limit("error_check", "Wrong calls shown as good", "", None, 0, clause="3.6.13", wording="none"),
    ]


def scanning_errors_limit(clause: str) -> Limit:
    """The second limit of the scanning test."""
    return Limit(
        "scanning_errors", "Symbol errors in scanning", "", None, MOST_SYMBOL_ERROR_RATE, clause=clause
    )


def deviations(band: str, is_audio: bool, names: Collection[str]) -> tuple[str, ...]:
    """Where the tests `names` depart from the text."""
    found = [
        "4.3.1: the calls of a series differ, so that a decoder cannot pass by repeating itself",
        "4.4: a rate is judged by its one-sided 95 % bounds, with each call as one trial",
    ]
    if "scanning" in names and is_audio:
        found.append("11.2: the calls are counted, but the signals that stop and start a scan are not read")
    elif "scanning" in names:
        found.append("9.1: six frequencies of the 8 MHz band stand for the six bands")
    if "sensitivity" in names and band == "vhf":
        found.append("10: the input is test signal no. 3, where the text prints no. 4")
    if "decoder_dynamic_range" in names:
        found.append("11.3, 12.1: the level is relative to full scale, not to 0.775 V")
    if "call_types" in names and band == "vhf":
        found.append("Annex A, note 3: a VHF call names a channel, so none has a frequency or a position")
    return tuple(found)


UNTESTED = (
    "4.10: extreme conditions",
    "9.6, 10.4: blocking and spurious responses beyond the frequencies stated",
    "9.7, 10.7: conducted spurious emissions; 9.9: protection of the input",
    "9.8, 10.8, 11.4, 12.2: that the display agrees with the printed output",
    "11.1: the scanning interface; binary inputs",
)
