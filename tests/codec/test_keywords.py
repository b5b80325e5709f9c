"""The TypedDicts that editors see have just the fields of the tables."""

import ast
import inspect
from itertools import product

import pytest

from gmdss.codec import beacon, dsc, sgb
from gmdss.codec.dsc import commands, expansion, framing, layout
from gmdss.codec.sgb.compose import accepted_fields

# The fields of a call that `compose` fills from keywords of other names, or by itself.
_DSC_KEYWORDS = {
    "telecommand": {"mode", "reason"},
    "follow_up": {"mode"},
    "position": {"position", "refused"},
    "rx": {"channel", "hf_channel", "rx_hz"},
    "tx": {"tx_hz"},
    "fix": set(expansion.KINDS[101].decode([0, 0, 0]).value),
    "finer_area": {"area"},
    "decimals": set(),
    "filler": set(),
}


def test_first_generation():
    tables = (beacon.protocol_fields(*each) for each in product(beacon.PROTOCOLS, beacon.LAYOUTS))
    assert beacon.BeaconFields.__optional_keys__ == {"mmsi"}.union(*tables)


def test_second_generation():
    assert sgb.SgbFields.__optional_keys__ == accepted_fields().keys() - {"latitude", "longitude"}


def test_dsc():
    names = {kind.name for kind in expansion.KINDS.values()}
    tails = (layout.Tail(), layout.Tail(marked_position=True))
    for choice in product(commands.FORMATS, commands.CATEGORIES, commands.TELECOMMANDS, framing.ENDS, tails):
        names |= {field.name for field in (*layout._head(choice[0]), *layout._body(*choice))}
    assert dsc.DscFields.__optional_keys__ == set().union(*(_DSC_KEYWORDS.get(n, {n}) for n in names))


@pytest.mark.parametrize("fields", [beacon.BeaconFields, sgb.SgbFields, dsc.DscFields])
def test_each_key_has_a_docstring(fields):
    _, *body = ast.parse(inspect.getsource(fields)).body[0].body
    assert [type(node) for node in body] == [ast.AnnAssign, ast.Expr] * len(fields.__annotations__)
