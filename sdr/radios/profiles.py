"""What differs between radios. The figures come from the drivers' sources and the makers' advice."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace

Stages = Callable[[float, bool], dict[str, float]]
"""(overall gain, whether sending) to the gain of each stage."""

# Chosen: an image falls only as 1/f, so where nothing is known of the filter, the first three pairs count.
UNFILTERED_IMAGES = 3
# Chosen: a bad moment on Wi-Fi.
_NETWORK_DELAY_S = 0.3
DIRECT_SAMPLING_HZ = (0.5e6, 28.8e6)
"""What an RTL-SDR reaches with its tuner bypassed."""


@dataclass(frozen=True)
class Profile:
    """The defaults are the cautious ones, for a radio that is not in the table."""

    name: str = "unknown radio"
    receive_rates_hz: tuple[float, ...] = ()
    """The best first. Without any, the least round rate that will do."""
    transmit_rates_hz: tuple[float, ...] = ()
    receive_gain: float | None = None
    """Without one, the middle of the range."""
    gain_unit: str = "dB"
    gain_is_reduction: bool = False
    """A higher number gives less."""
    stages: Stages | None = None
    """Where the driver's own way to share out a gain is bad."""
    least_level_db: float = float("-inf")
    """Where the bottom of the stated transmit range does not work."""
    level_step_db: float = 0.0
    amplifier_from_db: float = float("inf")
    """Above this level an amplifier comes on, which gives `amplifier_shortfall_db` less than it counts."""
    amplifier_shortfall_db: float = 0.0
    filling_s: float = 0.06
    """For this long after its first samples, a transmitter may still flag the underflow of its start."""
    latency_s: float = 1.0
    latency_transfers: int = 16
    """With `latency_s`, the most by which a sample can leave later than its place in the stream says."""
    transfer_frames: int = 0
    """Where a network hides the true size."""
    images: int = UNFILTERED_IMAGES
    """The pairs of DAC images, at multiples of the sample rate, that get through the transmitter's filter."""
    settling_s: float = 0.0
    """How long after tuning the samples may still be of the earlier setting."""
    stream_arguments: Mapping[str, str] = field(default_factory=dict)
    idle_transmitter_leaks: bool = False
    """Opening the radio turns its transmitter on, and not at the lowest level."""

    def true_level_db(self, level_db: float) -> float:
        """On a scale whose differences are real decibels."""
        return level_db - self.amplifier_shortfall_db if level_db > self.amplifier_from_db else level_db


# libhackrf: the greatest gain of each stage.
_HACKRF_LNA_DB, _HACKRF_VGA_DB, _HACKRF_TRANSMIT_VGA_DB, _HACKRF_AMP_DB = 40, 62, 47, 14
# libhackrf: the steps of the receiver's two stages.
_HACKRF_LNA_STEP_DB, _HACKRF_VGA_STEP_DB = 8, 2


def _hackrf_stages(gain_db: float, sending: bool) -> dict[str, float]:
    """The amplifier, which is easily burnt out, comes on only when the other stages are used up."""
    without_amp_db = _HACKRF_TRANSMIT_VGA_DB if sending else _HACKRF_LNA_DB + _HACKRF_VGA_DB
    amp_db = _HACKRF_AMP_DB if gain_db > without_amp_db else 0
    rest_db = gain_db - amp_db
    if sending:
        return {"AMP": amp_db, "VGA": rest_db // 1}
    # The LNA gets up to half, and the VGA the rest.
    lna_db = min(rest_db // (2 * _HACKRF_LNA_STEP_DB) * _HACKRF_LNA_STEP_DB, _HACKRF_LNA_DB)
    vga_db = (rest_db - lna_db) // _HACKRF_VGA_STEP_DB * _HACKRF_VGA_STEP_DB
    return {"AMP": amp_db, "LNA": lna_db, "VGA": vga_db}


def _airspy_stages(steps: float, sending: bool) -> dict[str, float]:
    """Evenly. The driver would fill the LNA and the mixer first, and leave the converter starved."""
    return {"LNA": (steps + 2) // 3, "MIX": (steps + 1) // 3, "VGA": steps // 3}


# Chosen: its usual rates, and a gain a little above the middle of its range.
RTL_SDR = Profile("RTL-SDR", receive_rates_hz=(1.024e6, 2.048e6, 2.4e6), receive_gain=30)
# Chosen: rates that USB carries, and a middle gain. The level's step is the AD936x's, and the latency
# allows for the kernel's four buffers.
PLUTO = Profile(
    "PlutoSDR",
    receive_rates_hz=(1e6, 2e6, 4e6),
    transmit_rates_hz=(1e6, 2e6),
    receive_gain=40,
    level_step_db=0.25,
    latency_s=0.1,
    latency_transfers=5,
    images=0,
)

PROFILES: Mapping[str, Profile] = {
    "rtlsdr": RTL_SDR,
    "hackrf": Profile(
        "HackRF",
        # Its narrowest filter is 1.75 MHz wide. The maker's 8 MS/s is more than a slow computer can make.
        receive_rates_hz=(4e6, 8e6, 10e6),
        transmit_rates_hz=(2e6, 3e6, 4e6, 1e6),
        receive_gain=32,
        stages=_hackrf_stages,
        level_step_db=1,
        amplifier_from_db=_HACKRF_TRANSMIT_VGA_DB,
        amplifier_shortfall_db=3,
        latency_s=0.1,
        # libhackrf sends four transfers of silence first.
        latency_transfers=5,
        transfer_frames=131_072,
    ),
    "plutosdr": PLUTO,
    "lime": Profile(
        "LimeSDR",
        receive_rates_hz=(2e6, 4e6, 8e6),
        transmit_rates_hz=(2e6, 4e6),
        receive_gain=32,
        latency_s=0.3,
        images=0,
        # Its calibrations, the receiver's too, send tones.
        stream_arguments={"skipCal": "true"},
        idle_transmitter_leaks=True,
    ),
    "uhd": Profile(
        "USRP",
        receive_rates_hz=(1e6, 2e6, 4e6, 8e6),
        transmit_rates_hz=(1e6, 2e6),
        latency_s=0.3,
        images=0,
    ),
    "bladerf": Profile(
        "bladeRF",
        receive_rates_hz=(2e6, 4e6, 8e6),
        transmit_rates_hz=(2e6, 3e6, 4e6),
        receive_gain=30,
        # The bladeRF 2 rounds its least gain of -23.75 down, and then stays muted.
        least_level_db=-23,
        level_step_db=1,
        latency_s=0.3,
        latency_transfers=32,
        # The first bladeRF has only an analogue filter.
        images=1,
    ),
    "airspy": Profile("Airspy", receive_gain=27, gain_unit="steps", stages=_airspy_stages),
    "sdrplay": Profile(
        "SDRplay",
        # At these it has a low IF, and so no DC.
        receive_rates_hz=(500e3, 1e6, 2e6),
        receive_gain=20,
        gain_is_reduction=True,
    ),
}
"""By the name of the SoapySDR driver."""


def over_network(profile: Profile) -> Profile:
    """Through SoapyRemote. Its default is UDP, which can lose a part of a burst unnoticed."""
    arguments = {**profile.stream_arguments, "remote:prot": "tcp"}
    return replace(
        profile,
        filling_s=_NETWORK_DELAY_S,
        latency_s=profile.latency_s + _NETWORK_DELAY_S,
        stream_arguments=arguments,
    )
