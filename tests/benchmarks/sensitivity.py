"""The share of messages that come out exact, against the signal's level. The trials are `rxtest`'s."""

from gmdss.lab.rxtest.curve_procedures import crossing
from gmdss.lab.rxtest.curves import Conditions, point
from gmdss.lab.rxtest.subjects import OwnReceiver

from ._tools import on_all_cores, plot_curves


def one_point(signal, conditions, count):
    return point(signal, conditions, count, OwnReceiver(combine=conditions.repeats > 1))


def curve(title, signal, levels, count=1000, **conditions):
    steps = [Conditions(level, **conditions) for level in levels]
    points = on_all_cores(one_point, [signal] * len(steps), steps, [count] * len(steps))
    shares = [each.share for each in points]
    print(
        f"{title}: " + ", ".join(f"{level}: {share:.1%}" for level, share in zip(levels, shares, strict=True))
    )
    print(
        f"    90 % at {crossing(levels, shares) or float('nan'):.1f}; "
        f"{sum(each.wrong for each in points)} wrong in {sum(each.sent for each in points)}"
    )
    return {title: (levels, shares)}


def beacon():
    curves = curve("first generation", "beacon", [28, 29, 30, 30.5, 31, 32, 34, 40], 2000)
    curves |= curve("four bursts combined", "beacon", [24, 25, 26, 26.5, 27, 28], 200, repeats=4)
    curves |= curve("second generation", "sgb", [28, 29, 30, 31, 32, 34], 400)
    plot_curves("beacon-sensitivity", "C/N0 (dB-Hz)", curves, {})


def dsc():
    curves = curve("VHF audio", "dsc-vhf", [1, 2, 3, 4, 5, 7], audio=True)
    curves |= curve("VHF IQ", "dsc-vhf", [3, 4, 5, 6, 7, 8])
    curves |= curve("HF audio", "dsc-hf", [2, 3, 4, 5, 6, 7], audio=True)
    curves |= curve("HF, five alerts", "dsc-hf", [-1, 0, 1, 2, 3, 4], 200, audio=True, repeats=5)
    curves |= curve("HF, fading", "dsc-hf", [6, 8, 10, 12, 14, 16, 18, 20], 400, audio=True, fading=True)
    plot_curves("dsc-sensitivity", "Eb/N0 (dB)", curves, {"SDRangel, HF": 12.6, "PA2OHH, VHF": 11.4})


def stdc():
    curves = curve("Inmarsat-C", "stdc", [2, 2.5, 3, 3.5, 4, 4.5], 400)
    plot_curves("stdc-sensitivity", "Eb/N0 (dB)", curves, {})


PARTS = {"beacon": beacon, "dsc": dsc, "stdc": stdc}
