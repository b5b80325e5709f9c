"""Prints GNU Radio's MS/s of CPU time from 2.4 MS/s to 48 kS/s. It runs under the system's Python.

It gets its better split into two stages, and is not charged for its source.
"""

import sys
import time

from gnuradio import blocks, fft, filter, gr

RATE, COUNT = 2.4e6, 240_000_000
PASS_HZ, SHIFT_HZ, ATTENUATION_DB = map(float, sys.argv[1:])


def cpu_s(*stages):
    graph = gr.top_block()
    source = blocks.vector_source_c([complex(n % 7, n % 5) for n in range(8192)], True)
    graph.connect(
        source, blocks.head(gr.sizeof_gr_complex, COUNT), *stages, blocks.null_sink(gr.sizeof_gr_complex)
    )
    started = time.process_time()
    graph.run()
    return time.process_time() - started


def taps(rate, factor):
    new_rate = rate / factor
    return filter.firdes.low_pass_2(
        1, rate, new_rate / 2, new_rate - 2 * PASS_HZ, ATTENUATION_DB, fft.window.WIN_KAISER, 6.76
    )


def stages(first, second):
    head = (
        filter.freq_xlating_fir_filter_ccf(first, taps(RATE, first), SHIFT_HZ, RATE)
        if SHIFT_HZ
        else filter.fir_filter_ccf(first, taps(RATE, first))
    )
    return head, filter.fir_filter_ccf(second, taps(RATE / first, second))


idle_s = min(cpu_s(), cpu_s())
print(COUNT / 1e6 / (min(cpu_s(*stages(*split)) for split in 2 * [(10, 5), (25, 2)]) - idle_s))
