"""Inmarsat-C terminals: emissions and initial bursts, from spectra of 4 ms."""

import math
from collections import defaultdict

import numpy as np
from scipy import fft

from ...dsp.arrays import Floats, Samples, fast_length, moving_sum, power_of, runs
from ...dsp.decimator import to_complex
from ...dsp.estimates import Estimate
from ...dsp.spectra import decibels
from ...flowgraphs.errors import SettingError
from ..results import Plot, Report, Result, Trace, not_measured
from ..standards import TERMINAL_BAND_HZ, TERMINAL_IN_BAND, TERMINAL_SPANS
from . import BaseMeter, Stream

_CHANNEL_HZ = 5000.0
# The most that a terminal's carrier may radiate; assumed when the level is not calibrated.
_USUAL_EIRP_DBPW = 136.0
_CLASS_DB = 3.0
_IN_BAND = np.array(TERMINAL_IN_BAND).T


class Meter(BaseMeter):
    _stream: Stream | None = None

    def prepare(self) -> None:
        # Which frames have the carrier on is known only at the end, so spectra are summed by their level.
        self._sums: dict[int, Floats] = defaultdict(lambda: np.zeros(1))
        self._counts: dict[int, int] = defaultdict(int)
        self._levels: list[list[Floats]] = []

    def begin(self, stream: Stream) -> bool:
        if not stream.is_iq:
            return False
        if self._stream and (stream.rate_hz, stream.center_hz) != (
            self._stream.rate_hz,
            self._stream.center_hz,
        ):
            raise SettingError(
                "a terminal's captures must share one rate and centre; measure them one at a time"
            )
        self._stream, self._size = stream, fast_length(max(stream.rate_hz / 250, 32))
        self._window = np.kaiser(self._size, 12).astype(np.float32)
        self._window /= math.sqrt(self._size * self._window @ self._window)
        self._bin_hz = stream.rate_hz / self._size
        self._rest = np.zeros(0, np.complex64)
        self._levels.append([])
        return True

    def process(self, block: Samples) -> None:
        samples = np.concatenate([self._rest, to_complex(block)])
        count = len(samples) // self._size
        self._rest = samples[count * self._size :]
        if not count:
            return
        frames = samples[: count * self._size].reshape(count, self._size) * self._window
        power = np.fft.fftshift(power_of(np.asarray(fft.fft(frames, overwrite_x=True))), axes=1)
        width = max(round(3000 / self._bin_hz), 1)
        groups = np.add.reduceat(power, np.arange(0, self._size, width), axis=1)
        levels = decibels((groups + np.roll(groups, 1, axis=1)).max(axis=1))
        self._levels[-1].append(levels)
        # A frame that holds a switching belongs to neither state.
        steps = np.abs(np.diff(levels, prepend=levels[0], append=levels[-1]))
        classes = np.where(np.maximum(steps[1:], steps[:-1]) < 8, levels // _CLASS_DB, np.nan)
        for level in np.unique(classes[~np.isnan(classes)]):
            self._sums[int(level)] = self._sums[int(level)] + power[classes == level].sum(axis=0, dtype=float)
            self._counts[int(level)] += int(np.sum(classes == level))

    def end(self) -> None:
        self.is_clipped |= bool(self._stream and self._stream.clipped)

    def _mean(self, low_db: float, high_db: float) -> tuple[Floats, int] | None:
        classes = [level for level in self._sums if low_db <= (level + 0.5) * _CLASS_DB < high_db]
        count = sum(self._counts[level] for level in classes)
        return (
            (np.sum([self._sums[level] for level in classes], axis=0) / count, count) if count > 2 else None
        )

    def add_to(self, report: Report) -> None:
        table = self.tables["stdc"]
        top_db = (
            max((level for level in self._counts if self._counts[level] > 2), default=0) + 0.5
        ) * _CLASS_DB
        on, off = self._mean(top_db - 7, math.inf), self._mean(-math.inf, top_db - 15)
        if on is None or self._stream is None:
            report.results += [
                not_measured("stdc", limit, "needs IQ of the terminal's output") for limit in table.values()
            ]
            return
        if off is None and on[0].max() < 30 * np.quantile(on[0], 0.2):
            on, off = None, on
        results = {name: not_measured("stdc", limit, "no carrier was found") for name, limit in table.items()}
        results |= self._emissions(report, on, off) | (self._bursts(top_db) if on else {})
        report.results += results.values()

    def _bursts(self, top_db: float) -> dict[str, Result]:
        table, frame_s = self.tables["stdc"], 1 / self._bin_hz
        lengths, is_cut, total = [], False, 0
        for levels in (np.concatenate(parts) for parts in self._levels if parts):
            is_on = levels > top_db - 12
            for start, stop in runs(is_on | (np.roll(is_on, 1) & np.roll(is_on, -1))):
                if stop - start > 2:
                    lengths.append(Estimate((stop - start) * frame_s, frame_s))
                    is_cut |= (start == 0 or stop == len(levels)) and lengths[-1].value <= 1
            total += len(levels)
        on_s, total_s = sum(length.value for length in lengths), total * frame_s
        duty = [Estimate(on_s / total_s, frame_s * math.sqrt(len(lengths)) / total_s)] * bool(lengths)
        is_short = len(lengths) == 1 and on_s <= 1 and on_s > 0.01 * total_s
        note = "every burst is taken as an initial burst without distress priority"
        return {
            "initial_burst_length": self.verdict(
                "stdc",
                table["initial_burst_length"],
                lengths,
                "no burst was found",
                doubt="the capture cuts a burst short" * is_cut,
                note=note,
            ),
            "initial_burst_duty": self.verdict(
                "stdc",
                table["initial_burst_duty"],
                duty,
                "no burst was found",
                doubt=f"one burst shows no duty: record {100 * on_s:.0f} s or more" * is_short,
                cure="record for longer",
            ),
        }

    def _emissions(
        self, report: Report, on: tuple[Floats, int] | None, off: tuple[Floats, int] | None
    ) -> dict[str, Result]:
        table, stream, bench = self.tables["stdc"], self._stream, self.bench
        assert stream
        names = ("in_band_emissions", "out_of_band_emissions", "carrier_off_emissions")
        if not stream.center_hz:
            return {
                name: not_measured("stdc", table[name], "the capture's centre is not known: give --center")
                for name in names
            }
        offsets_hz = (np.arange(self._size) - self._size // 2) * self._bin_hz
        hertz, seen = stream.center_hz + offsets_hz, np.abs(offsets_hz) < 0.85 * stream.reach_hz(0, bench)
        doubt = bench.level_doubt or "declare antenna_gain_dbi in the bench file" * (
            bench.antenna_gain_dbi is None
        )
        to_dbpw = (bench.dbm_offset or 0) + 90 + (bench.antenna_gain_dbi or 0)
        if bench.dbm_offset is None:
            to_dbpw = _USUAL_EIRP_DBPW - 10 * math.log10(on[0].sum()) if on else math.nan
            doubt += f"; a carrier of {_USUAL_EIRP_DBPW - 120:g} dBW is assumed"
        row = np.clip(
            np.searchsorted([1e6 * span[0] for span in TERMINAL_SPANS], hertz, side="right") - 1, 0, None
        )
        in_band = (hertz >= TERMINAL_BAND_HZ[0]) & (hertz <= TERMINAL_BAND_HZ[1])
        results, traces = {}, []
        for state, spectrum in ((1, on), (2, off)):
            if spectrum is None or math.isnan(to_dbpw):
                results |= {
                    name: not_measured("stdc", table[name], "needs a carrier, and a spell without one")
                    for name in names[2:]
                    if state == 2
                }
                continue
            limits, widths_khz = np.array([span[state] or (0, 3) for span in TERMINAL_SPANS], float)[row].T
            power, count = spectrum
            judged, note = seen, ""
            if state == 1:
                strong = power * (power > 0.01 * power.max())
                width_hz = self.options.nominated_bandwidth_hz or _CHANNEL_HZ
                beyond_hz = np.abs(hertz - strong @ hertz / strong.sum()) - width_hz / 2
                limits = np.where(in_band, np.interp(beyond_hz, _IN_BAND[0], _IN_BAND[1]), limits)
                # No measuring band may reach into the nominated one.
                judged, power = seen & (beyond_hz >= 1500), power * (beyond_hz >= 0)
                note = f"a nominated bandwidth of {width_hz / 1e3:g} kHz" + " is assumed" * (
                    not self.options.nominated_bandwidth_hz
                )
            in_width = {khz: _in_bandwidth(power, 1e3 * khz / self._bin_hz) for khz in (3, 100)}
            levels = decibels(np.where(widths_khz == 3, in_width[3], in_width[100])) + to_dbpw
            floor = float(np.median((off or spectrum)[0][seen])) * 1e3 * widths_khz / self._bin_hz
            label = "carrier on" if state == 1 else "carrier off"
            shown = (
                decibels(
                    np.where(widths_khz == 3, _in_bandwidth(spectrum[0], 3e3 / self._bin_hz), in_width[100])
                )
                + to_dbpw
            )
            traces += [
                Trace(label, hertz[seen] / 1e6, shown[seen]),
                Trace("limit", hertz[seen] / 1e6, np.where(judged, limits, np.nan)[seen], "limit"),
            ]
            for name, where in (
                zip(names, (in_band, ~in_band), strict=False) if state == 1 else [(names[2], seen)]
            ):
                if not (places := np.flatnonzero(judged & where)).size:
                    results[name] = not_measured("stdc", table[name], "the capture does not reach there")
                    continue
                worst = places[np.argmin((limits - levels)[places])]
                share = min(floor[worst] / 10 ** ((levels[worst] - to_dbpw) / 10), 0.99)
                margin = Estimate(limits[worst] - levels[worst], -10 * math.log10(1 - share), share > 0.5)
                margin = margin.widened(8.7 / math.sqrt(4 * count), 0.2, bench.level_uncertainty_db or 0)
                where_text = f"least at {hertz[worst] / 1e6:.4f} MHz; "
                where_text += f"seen from {hertz[places[0]] / 1e6:.3f} to {hertz[places[-1]] / 1e6:.3f} MHz"
                results[name] = self.verdict(
                    "stdc",
                    table[name],
                    [margin],
                    "",
                    doubt=doubt,
                    note="; ".join(filter(None, (where_text, note))),
                    cure="the radio's noise is too high: use less attenuation, or notch the carrier",
                )
        report.plots += [Plot("Emissions", "frequency (MHz)", "EIRP (dBpW)", tuple(traces))] * bool(traces)
        return results


def _in_bandwidth(power: Floats, bins: float) -> Floats:
    width = max(round((bins - 1) / 2) * 2 + 1, 1)
    # Summed directly: a running total would lose a weak bin beside the carrier.
    return (
        np.convolve(power, np.ones(width))[width // 2 :][: len(power)]
        if width < 2000
        else moving_sum(power, width)
    )
