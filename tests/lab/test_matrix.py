"""A few trials of the benchmark `verdicts`: each is a kind of flaw that can pass for a fault, or hide one."""

import pytest

from benchmarks.verdicts import outcomes_of
from support.trials import trial

TRIALS = {
    "half a turn lost in the preamble": ("beacon", 61),
    "a step in gain under a faint floor": ("beacon", 93),
    "a fall in gain before the end": ("beacon", 471),
    "losses that invert the bits": ("beacon", 515),
    "a slow carrier on coarse steps": ("beacon", 365),
    "a blocker that leaves no tail": ("beacon", 933),
    "more of a converter's lines than are listed": ("beacon", 1393),
    "an AGC's attack on coarse steps": ("beacon", 1251),
    "an AGC's attack with no quiet before it": ("beacon", 11715),
    "a loss just after the ramp": ("beacon", 1127),
    "a loss that takes the first bits": ("beacon", 11167),
    "a stuck carrier that a blocker weakens": ("beacon-stuck", 10039),
    "one burst sighted twice": ("beacon-run", 75),
    "a start that an AGC hides": ("beacon-run", 109),
    "a blocker's tail after switching off": ("dsc-vhf", 393),
    "DC that pulls the signal to another channel": ("dsc-hf", 410),
    "zeros within a call": ("dsc-vhf-audio", 527),
    "half a chip lost": ("sgb", 255),
    "one deviation that changes": ("beacon", 2678),
    "a step in gain beside the ramp": ("beacon", 3213),
    "a burst cut within its sync": ("beacon-run", 2015),
    "a burst decoded from a sideband": ("sgb", 2049),
    "zeros that end a burst": ("beacon-run", 25),
    "a sideband in a blocker's notch": ("homer", 17),
    "a carrier that a blocker takes": ("homer", 139),
    "noise that glides": ("homer", 147),
    "a steep end of a sweep": ("homer", 236),
    "DC that an AGC lifts in a homer's pause": ("homer", 10003),
    "lifted DC that stands in for the carrier": ("homer", 575),
    "a sideband that sweeps the other way": ("homer", 10503),
    "lifted DC that runs into a keying": ("dsc-vhf", 103),
    "a pause that is louder than the silence": ("dsc-vhf", 10323),
    "a step in gain that hardly moves the floor": ("dsc-vhf-audio", 369),
    "a sound card's DC under an AGC": ("dsc-vhf-audio", 10165),
    "a converter's line in the phase alone": ("dsc-hf-audio", 10251),
    "a weak homer seen from the radio's DC": ("homer", 20865),
    "zeros within the dots": ("dsc-hf", 20337),
    "a scrap of signal in the quiet": ("dsc-hf-audio", 20057),
    "8 bits against the adjacent channel": ("dsc-vhf", 8),
    "DC that an AGC lifts": ("dsc-vhf", 23),
    "a quick blocker on a bare carrier": ("dsc-vhf", 53),
    "the foot of a quick ramp": ("dsc-vhf", 116),
    "a converter's lines on a tone": ("dsc-hf-audio", 75),
    "a sound card's AGC": ("dsc-vhf-audio", 47),
    "a filter under a coarse floor": ("sgb", 33),
    "a line on the slope of the mask": ("sgb", 60),
    "zeros that break off a message": ("beacon", 30627),
    "one burst of a run read from a sideband": ("beacon-run", 30085),
    "a narrow filter about a sideband": ("beacon-run", 30093),
    "one whole bit lost": ("beacon-run", 30125),
    "a converter's error gathered in the phase": ("dsc-hf-audio", 30235),
    "a step in gain just after a spread burst's ramp": ("sgb", 30191),
    "a step in a sound card's gain over a hidden floor": ("dsc-vhf-audio", 40071),
    "three bits lost near the end of a call": ("dsc-vhf-audio", 40515),
    "a loss in the last bit": ("beacon", 11489),
    "a steep sweep that a blocker makes look stepped": ("homer", 10209),
    "a loss that garbles the rest of a call": ("dsc-vhf", 10153),
    "a loss that takes the first phasing": ("dsc-hf", 10011),
    "an AGC that shows at one keying of two": ("dsc-vhf-audio", 10161),
    "8-bit audio whose floor a scrap lifts": ("dsc-hf-audio", 10117),
    "a loss that takes the end of one burst": ("beacon-run", 20077),
    "a loss in the first phasing of a VHF call": ("dsc-vhf", 20227),
    "8-bit audio that just clips": ("dsc-vhf-audio", 20315),
    "a burst sighted again at its first bit": ("beacon-run", 50065),
    "lifted DC that ends a pause early": ("homer", 50453),
    "a blocker on a keying with holes": ("dsc-vhf", 50137),
    "lifted DC after an MF/HF keying": ("dsc-hf", 50115),
    "lifted DC beside a steady Y": ("dsc-hf", 50171),
    "a small step in a sound card's gain": ("dsc-hf-audio", 50001),
    "lines on both sides of the band's edge": ("terminal", 52),
}


@pytest.mark.parametrize(("meter", "seed"), TRIALS.values(), ids=TRIALS)
def test_no_verdict_is_wrong(meter, seed):
    outcomes = outcomes_of(meter, seed, trial(meter, seed))
    assert outcomes and [str(outcome) for outcome in outcomes if outcome.is_wrong] == []


def test_windows_that_skip_a_burst_do_not_pass():
    made = trial("beacon-run", 20021)
    assert [str(outcome) for outcome in outcomes_of("beacon-run", 20021, made) if outcome.is_wrong] == []
    result = made.report.result("residual_variation")
    assert result.verdict == "inconclusive" and "the windows skip" in result.note
