"""`gmdss generate`."""

from typing import TYPE_CHECKING, Any

import click

from . import options
from .console import Progress, inform, say, warn
from .event_text import hertz, waveform_lines
from .signal_options import SignalGroup, build_waveform, noise_options
from .value_types import FREQUENCY, HERTZ, SAMPLE_RATE, SECONDS

if TYPE_CHECKING:
    from ..flowgraphs.sending.generator import Written

_RECORDING = ("rate_hz", "center_hz", "frequency_hz", "offset_hz", "cn0_dbhz", "audio", "deemphasis", "pad_s")

_shared_options = options.combined(
    options.output_option,
    click.option(
        "--rate", "rate_hz", type=SAMPLE_RATE, help="Sample rate; by default one that suits the signal."
    ),
    options.center_option("Centre frequency of the capture."),
    click.option(
        "--frequency", "frequency_hz", type=FREQUENCY, help="The carrier; by default the usual channel."
    ),
    click.option("--offset", "offset_hz", type=HERTZ, help="Move the carrier by this much."),
    noise_options,
    click.option(
        "--audio/--iq",
        default=None,
        help="Write a receiver's audio, or IQ. DSC in a .wav is audio by default.",
    ),
    click.option("--deemphasis", is_flag=True, default=None, help="De-emphasise an FM receiver's audio."),
    click.option("--pad", "pad_s", type=SECONDS, help="Time before and after the signal; 0.25 s by default."),
    click.option("--format", metavar="TYPE", help="Sample type inside SigMF or WAV, such as cs16."),
    options.force_option,
)


def _name_unused(asked: dict[str, Any], written: "Written") -> None:
    """What this kind of file, or its sample rate, cannot show."""
    recording = written.recording
    if recording.audio:
        options.name_unused(asked, ["index"], "the file holds audio; give --iq")
    if recording.audio and not written.container.startswith("SigMF") and not recording.carrier_offset_hz:
        options.name_unused(asked, ["frequency_hz", "center_hz"], "such a file of audio keeps no frequency")
    if "edge_s" in asked:
        from ..flowgraphs.homer.sending import LEAST_EDGE_FRAMES

        if asked["edge_s"] < (least_s := LEAST_EDGE_FRAMES / recording.sample_rate_hz):
            options.name_unused(asked, ["edge_s"], f"at this --rate, an edge takes {1e6 * least_s:.0f} µs")


def _run(signal: str, values: dict[str, Any]) -> None:
    from ..flowgraphs.sending.generator import generate

    output, overwrite, seed = values.pop("output"), values.pop("force"), values.pop("seed")
    settings = options.take(values, "format", "ebn0_db", *_RECORDING)
    asked = options.given(values) | settings
    waveform = build_waveform(signal, seed, values)
    with Progress(output) as progress:
        written = generate(
            waveform, output, overwrite=overwrite, seed=seed, progress=progress.show, **settings
        )

    tell = inform if output == "-" else say
    recording = written.recording
    rate_hz = recording.sample_rate_hz
    tell(
        f"wrote {' and '.join(map(str, written.paths))}: {'audio' if recording.audio else 'IQ'}, "
        f"{hertz(rate_hz, 'S/s')}, centre {hertz(recording.tuned_hz)}, "
        f"{recording.frame_count / rate_hz:.2f} s"
    )
    for line in waveform_lines(waveform):
        tell(f"  {line}")
    _name_unused(asked, written)
    if written.advice:
        tell(written.advice)
    if any(message.is_alert for message in waveform.messages):
        warn("this is a real alert, not a test: never play the file into an antenna")


command = SignalGroup(
    "generate", "Write a signal to a capture file. No radio is involved.", _shared_options, _run
)
