"""First-generation beacons: from the bursts to the table of results."""

from collections import defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np

from ...codec.beacon import BeaconMessage, parse_hex
from ...dsp.arrays import Samples
from ...dsp.estimates import Estimate
from ...flowgraphs.decoder import Decoder
from ...flowgraphs.signals import SIGNALS, signals_in_view
from ..results import Limit, Plot, Report, Result, Trace, limit_lines, not_measured
from ..standards import BEACON_CHANNELS_HZ, SHORT_MESSAGE_S
from . import BaseMeter, Stream, stability
from .beacon_coding import bit_faults, content_faults
from .bursts import Burst, BurstFinder, LongCarrier, burst_of_event, has_its_start
from .stability import BURSTS

_NOMINAL_HZ = 406.025e6
_STABILITY = ("short_term_stability", "mean_slope", "residual_variation")
_WIDER = "give it a stronger signal, and record at 48 kS/s or more with the carrier near the centre"


class Meter(BaseMeter):
    _finder: BurstFinder | None = None
    _decoder: Decoder | None = None

    def prepare(self) -> None:
        self._bursts: list[Burst] = []
        self._carriers: list[LongCarrier] = []
        text = self.options.expect_hex
        self._expected: BeaconMessage | None = None if text is None else parse_hex(text, self.options.layout)

    def begin(self, stream: Stream) -> bool:
        self._stream, self._finder, self._decoder = stream, None, None
        if "beacon" not in (signals_in_view(stream.center_hz, stream.rate_hz) or ["beacon"]) or not SIGNALS[
            "beacon"
        ].fits(stream.rate_hz):
            return False
        if stream.is_iq:
            self._finder = BurstFinder(stream, self.bench, self.options.layout)
        else:
            self._decoder = Decoder(
                stream.rate_hz, kind="audio", signals=["beacon"], layout=self.options.layout
            )
        return True

    def process(self, block: Samples) -> None:
        if self._finder:
            self._finder.process(block)
        elif self._decoder:
            self._bursts += [
                burst_of_event(event, self._stream)
                for event in self._decoder.process(block)
                if has_its_start(event)
            ]

    def end(self) -> None:
        finder, self._finder = self._finder, None
        if finder:
            finder.finish()
            self._bursts += sorted(finder.bursts, key=lambda burst: burst.time_s)
            self._carriers += finder.carriers
        elif self._decoder:
            self._bursts += [
                burst_of_event(event, self._stream)
                for event in self._decoder.finish()
                if has_its_start(event)
            ]

    @property
    def status(self) -> str:
        count = len(self._by_beacon()[0])
        return f"burst {count} of {BURSTS}" * bool(count)

    @property
    def has_enough(self) -> bool:
        return len(self._by_beacon()[0]) >= BURSTS

    def _by_beacon(self) -> tuple[list[Burst], dict[str, list[Burst]]]:
        """The bursts of the beacon under test, and the others by ID."""
        bursts = self._bursts + (self._finder.bursts if self._finder else [])
        groups: dict[str, list[Burst]] = defaultdict(list)
        for burst in bursts:
            # A burst whose ID cannot be trusted goes with those on its frequency and at its level.
            alike = (
                b
                for b in bursts
                if abs(b.offset_hz - burst.offset_hz) < 200 and 0.5 < b.power / burst.power < 2
            )
            owner = (
                burst
                if burst.message.bch1 != "failed"
                else min(alike, key=lambda b: b.message.bch1 == "failed")
            )
            groups[owner.message.hex_id].append(burst)
        if self._expected and self._expected.hex_id in groups:
            return groups.pop(self._expected.hex_id), groups
        chosen = max(groups, key=lambda name: sum(burst.power for burst in groups[name]), default="")
        return groups.pop(chosen, []), groups

    def add_to(self, report: Report) -> None:
        bursts, others = self._by_beacon()
        table = self.tables["beacon"]
        if not bursts:
            results = {
                name: not_measured("beacon", limit, "no 406 MHz burst was found")
                for name, limit in table.items()
            }
            # A lone carrier may be the radio's own spur, unless it came on during the capture.
            if (
                stuck := [c.duration_s for c in self._carriers if c.start > 0]
            ) and "continuous_carrier" in table:
                results["continuous_carrier"] = self.verdict(
                    "beacon", table["continuous_carrier"], [Estimate(max(stuck), 0.3)], ""
                )
            report.results += results.values()
            return
        self.is_clipped = any(b.stream.is_clipped(b.time_s, b.time_s + b.duration_s) for b in bursts)
        message = bursts[0].message
        report.facts["Beacon"] = "; ".join([message.headline, *message.describe()])
        levels = [burst.cn0_dbhz for burst in bursts if burst.cn0_dbhz]
        report.facts["Bursts"] = f"{len(bursts)}" + (
            f", at C/N0 = {np.median(levels):.0f} dB-Hz" if levels else ""
        )
        report.notes += [f"left out: {len(group)} of beacon {name}" for name, group in others.items()]
        foreign = [burst for group in others.values() for burst in group]
        clear = [
            b
            for b in bursts
            if not any(o.stream is b.stream and abs(o.time_s - b.time_s) < 0.6 for o in foreign)
        ]
        if clear and len(clear) < len(bursts):
            report.notes.append(
                f"{len(bursts) - len(clear)} that another beacon overlapped count only for timing and "
                f"frequency"
            )
        results = {name: self._result(limit, bursts, clear) for name, limit in table.items()}
        report.results += results.values()
        report.plots += _plots(bursts, self._periods(bursts))
        report.tables["bursts"] = [_row(burst) for burst in bursts]

    def _result(self, limit: Limit, bursts: list[Burst], clear: list[Burst]) -> Result:
        name, is_iq = limit.id, bursts[0].stream.is_iq
        if name == "coding":
            return self._coding(limit, bursts)
        if name == "repetition_period":
            return self._repetition(limit, bursts)
        if not is_iq and name != "bit_rate":
            return not_measured("beacon", limit, "a receiver's audio does not show this: record IQ")
        if name in _STABILITY:
            return self._stability(limit, bursts)
        if name == "frequency":
            return self._frequency(limit, bursts)
        if name == "spectrum_mask":
            return self._mask(limit, clear)
        if name == "output_power":
            return self.power_verdict("beacon", limit, _column(clear or bursts, "power_db"), "")
        if name == "modulation_sense":
            note = "swapped I and Q in the capture look the same" * any(burst.is_inverted for burst in bursts)
            return self.verdict(
                "beacon", limit, [Estimate(-1 if b.is_inverted else 1) for b in bursts], "", note=note
            )
        if name == "continuous_carrier":
            own = [
                c
                for c in self._carriers
                if abs(c.offset_hz - bursts[0].offset_hz) < 3000 and c.power > 0.1 * bursts[0].power
            ]
            longest_s = max(part.duration_s for part in (*bursts, *own))
            return self.verdict("beacon", limit, [Estimate(longest_s, 0.3 if own else 0.003)], "")
        if name in SHORT_MESSAGE_S:
            # Each format has its own limit, and the commoner one is judged.
            is_short = sum(burst.sent.length < 128 for burst in bursts) * 2 > len(bursts)
            clear = [burst for burst in clear or bursts if (burst.sent.length < 128) == is_short]
            limit = (
                replace(limit, low=SHORT_MESSAGE_S[name][0], high=SHORT_MESSAGE_S[name][1])
                if is_short
                else limit
            )
        cure = {"cure": _WIDER} if name in ("rise_time", "fall_time", "symmetry") else {}
        return self.verdict(
            "beacon", limit, _column(clear or bursts, name), "the capture cuts the burst short", **cure
        )

    def _frequency(self, limit: Limit, bursts: list[Burst]) -> Result:
        values = [
            b.values["s1"].scaled(1, b.stream.center_hz)
            for b in bursts
            if b.stream.center_hz and "s1" in b.values
        ]
        if values and self.standard == "qcvn-108":
            channel_hz = min(
                BEACON_CHANNELS_HZ,
                key=lambda hertz: abs(hertz - values[0].value) - 1e3 * (hertz == _NOMINAL_HZ),
            )
            tolerance_hz = 2e3 if channel_hz == _NOMINAL_HZ else 1e3
            limit = replace(limit, low=channel_hz - tolerance_hz, high=channel_hz + tolerance_hz)
        missing = (
            "the preamble is cut short"
            if bursts[0].stream.center_hz
            else "the capture's centre is not known: give --center"
        )
        means = (
            np.convolve([value.value for value in values], np.ones(BURSTS) / BURSTS, "valid")
            if len(values) > BURSTS
            else []
        )
        fault = f"the mean of {BURSTS} bursts leaves the limit during the run" * (
            not all(map(limit.holds, means))
        )
        details = {"fault": fault, "note": self.bench.reference_note, "cure": "use a better reference"}
        return self.verdict("beacon", limit, values, missing, by_mean=True, **details)

    def _stability(self, limit: Limit, bursts: list[Burst]) -> Result:
        usable = [b for b in bursts if {"s2", "s3"} <= b.values.keys() and not b.message.self_test]
        runs = [[b for b in usable if b.stream.clock == clock] for clock in {b.stream.clock for b in usable}]
        run = max(runs, key=len, default=[])
        if len(run) < BURSTS:
            return not_measured(
                "beacon", limit, f"needs {BURSTS} bursts in one run, and there are {len(run)}"
            )
        shifts_hz = [(b.stream.center_hz or 0) - (run[0].stream.center_hz or 0) for b in run]
        s2, s3 = (
            [b.values[name].scaled(1, shift) for b, shift in zip(run, shifts_hz, strict=True)]
            for name in ("s2", "s3")
        )
        carrier_hz = run[0].stream.center_hz if (run[0].stream.center_hz or 0) > 400e6 else _NOMINAL_HZ
        values = [
            window[limit.id]
            for window in stability.windows(
                [b.stream.start_s + b.time_s for b in run], s2, s3, carrier_hz or 0
            )
        ]
        own = self.bench.reference_stability
        # Over the 15 minutes of a window, the reference can add this much slope.
        worst = max(values, key=lambda value: abs(value.value)).widened(
            (own or 0) / (4 if limit.id == "mean_slope" else 1)
        )
        doubt = "the radio's reference may be less stable than the beacon: declare reference_stability" * (
            own is None
        )
        note = f"the worst of {len(values)} windows" * (len(values) > 1)
        result = self.verdict(
            "beacon",
            limit,
            [worst],
            "",
            doubt=doubt,
            note=note,
            cure="use a stronger signal or a steadier reference",
        )
        return replace(
            result, least=min(v.value for v in values), most=max(v.value for v in values), count=len(run)
        )

    def _mask(self, limit: Limit, bursts: list[Burst]) -> Result:
        masks = [burst.mask for burst in bursts if burst.mask]
        if not masks:
            return not_measured(
                "beacon", limit, "the capture is too narrow, or another beacon overlaps each burst"
            )
        worst = min(masks, key=lambda mask: mask.margin.value)
        return self.verdict(
            "beacon", limit, [mask.margin for mask in masks], "", doubt=worst.doubt, note=worst.note
        )

    @staticmethod
    def _periods(bursts: list[Burst]) -> list[Estimate]:
        periods = []
        for earlier, later in pairwise(burst for burst in bursts if not burst.message.self_test):
            a, b = earlier.values.get("start"), later.values.get("start")
            if a and b and earlier.stream.clock == later.stream.clock:
                period = b.scaled(1, later.stream.start_s - earlier.stream.start_s - a.value).widened(
                    a.uncertainty
                )
                # A burst may have fallen into a gap.
                periods += [period] * (earlier.stream is later.stream or period.value < 75)
        return periods

    def _repetition(self, limit: Limit, bursts: list[Burst]) -> Result:
        periods = self._periods(bursts)
        is_whole = len(periods) >= BURSTS - 1
        fault = (
            stability.period_fault([p.value for p in periods], self.standard == "qcvn-108")
            if is_whole
            else ""
        )
        note = f"their spread is judged from {BURSTS} bursts on" * (not is_whole)
        return self.verdict(
            "beacon", limit, periods, "needs two bursts in one recording", fault=fault, note=note
        )

    def _coding(self, limit: Limit, bursts: list[Burst]) -> Result:
        faults = content_faults(bursts, self._expected, self.standard == "qcvn-108")
        faults += dict.fromkeys(fault for burst in bursts if burst.is_sure for fault in bit_faults(burst))
        unsure = [fault for burst in bursts if not burst.is_sure for fault in bit_faults(burst)]
        doubt = f"{unsure[0]}, which may be noise: give it a stronger signal" if unsure and not faults else ""
        note = "as expected" * bool(self._expected and not faults)
        result = self.verdict(
            "beacon", limit, [Estimate(len(faults))], "", doubt=doubt, note="; ".join(faults[:8]) or note
        )
        return replace(result, count=len(bursts))


def _column(bursts: list[Burst], name: str) -> list[Estimate]:
    return [burst.values[name] for burst in bursts if name in burst.values]


def _row(burst: Burst) -> dict[str, object]:
    row: dict[str, object] = {
        "time_s": round(burst.stream.start_s + burst.time_s, 3),
        "hex": burst.message.hex,
    }
    return row | {
        f"{name}_hz": round(burst.values[name].value + (burst.stream.center_hz or 0), 3)
        if name in burst.values
        else None
        for name in ("s1", "s2", "s3")
    }


def burst_plots(burst: Burst) -> list[Plot]:
    if not burst.traces:
        return []
    times_s, power = burst.traces["power"]
    phase_s, phase = burst.traces["phase"]
    first_s, bit_s = burst.values["first_bit"].value - burst.time_s, 1 / burst.values["bit_rate"].value
    fields = [(1, "sync"), (25, "PDF-1"), (86, "BCH-1")] + (
        [(107, "PDF-2"), (133, "BCH-2")] if burst.sent.length > 128 else []
    )
    marks = tuple((1e3 * (first_s + (bit - 1) * bit_s), name) for bit, name in fields)
    edges = tuple(
        Trace(name, 1e6 * burst.traces[name][0], burst.traces[name][1]) for name in ("rising", "falling")
    )
    bounds = (-1.2, -1.0, 1.0, 1.2)
    return [
        Plot(
            "Phase",
            "time (ms)",
            "phase (rad)",
            (Trace("phase", 1e3 * phase_s, phase), *limit_lines(1e3 * phase_s, *bounds)),
            (-1.8, 1.8),
            marks,
        ),
        Plot(
            "Power envelope",
            "time (ms)",
            "power (share)",
            (Trace("power", 1e3 * times_s, power), *limit_lines(1e3 * times_s, 0.1, 0.9)),
        ),
        Plot(
            "Mean phase edges",
            "time (µs)",
            "phase (rad)",
            (*edges, *limit_lines(edges[0].x, *bounds)),
            (-1.8, 1.8),
        ),
    ]


def _plots(bursts: list[Burst], periods: list[Estimate]) -> list[Plot]:
    plots = next(filter(None, map(burst_plots, bursts)), [])
    if masks := [burst.mask for burst in bursts if burst.mask and burst.mask.traces]:
        plots.append(min(masks, key=lambda mask: mask.margin.value).plot())
    run = [burst for burst in bursts if "s2" in burst.values and burst.stream.clock == bursts[0].stream.clock]
    if len(run) > 2:
        minutes = np.array([burst.stream.start_s + burst.time_s for burst in run]) / 60
        hertz = np.array([burst.values["s2"].value + (burst.stream.center_hz or 0) for burst in run])
        hertz -= hertz.mean()
        traces = (
            Trace("window S2", minutes, hertz, "points"),
            Trace("fit", minutes, np.polyval(np.polyfit(minutes, hertz, 1), minutes)),
        )
        plots.append(Plot("Frequency against time", "time (min)", "from the mean (Hz)", traces))
    if len(periods) > 1:
        numbers = list(range(2, len(periods) + 2))
        traces = (
            Trace("period", numbers, [period.value for period in periods], "points"),
            *limit_lines(numbers, 47.5, 52.5),
        )
        plots.append(Plot("Repetition period", "burst", "period (s)", traces))
    return plots
