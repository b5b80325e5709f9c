"""Whatever a parser is given, it gives a sound result or an error that is fit to show."""

import random
import re
from contextlib import suppress

import pytest

from gmdss.flowgraphs import USER_ERRORS
from support.parsers import PARSERS, seeds

AWKWARD = [b"", b"-1", b"0", b"1e308", b"1e999", b"NaN", b"9" * 400, b"null", b"true", b"[]", b"[{}]", b'""']
AWKWARD += [b"\0", b"\xff\xff\xff\xff", "²٣".encode(), b"\x1b[2J", b"\r", b'"\\ud800"']


def mutated(data, generator):
    for _ in range(generator.choice([1, 1, 2, 5])):
        start = generator.randrange(len(data) + 1)
        words = [word.span() for word in re.finditer(rb'"[^"]*"|[\w.+-]+', data)] or [(0, 0)]
        (start, stop), new = generator.choice(
            [
                ((start, start + 1), generator.randbytes(1)),
                ((start, start + 1), generator.choice(b"0123456789ABCDEF").to_bytes()),
                ((start, start + generator.choice([1, 4, 9999])), b""),
                ((start, start), data[generator.randrange(len(data) + 1) :][:12]),
                (generator.choice(words), generator.choice(AWKWARD)),
            ]
        )
        data = data[:start] + new + data[stop:]
    return data


@pytest.mark.parametrize("name", PARSERS)
def test_damaged_input(name, tmp_path):
    parse, generator = PARSERS[name][0], random.Random(name)
    for seed in seeds(name):
        parse(seed, tmp_path)
    for _ in range(600):
        data = mutated(generator.choice(seeds(name)), generator)
        try:
            with suppress(*USER_ERRORS):
                parse(data, tmp_path)
        except Exception as error:
            error.add_note(f"from {data!r}")
            raise
