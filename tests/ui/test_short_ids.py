"""The 15-digit ID of a second-generation beacon."""

from gmdss.codec import beacon, sgb
from support.cli import objects

PLAIN = sgb.compose(serial=77).hex_id
OF_A_SHIP = sgb.compose(serial=77, mmsi="201999999").hex_id


def test_it_is_explained_as_far_as_it_goes(gmdss):
    [event] = objects(gmdss(f"explain {OF_A_SHIP[:15]} --json"))
    assert (event["signal"], event["hex_id"], event["problems"]) == ("sgb", OF_A_SHIP[:15], [])
    assert event["fields"] == {"tac": 9999, "serial": 77, "country": 201, "test": True, "vessel_id_type": 1}
    assert (event["mmsi"], event["test_coded"]) == (None, True)
    assert objects(gmdss(f"explain {beacon.compose().hex_id} --json"))[0]["signal"] == "beacon"


def test_it_is_sent_only_where_no_identity_must_be_invented(gmdss):
    assert f"ID {PLAIN}" in gmdss(f"generate sgb --hex {PLAIN[:15]} -o x.sigmf").stdout
    assert "give all 23" in gmdss(f"generate sgb --hex {OF_A_SHIP[:15]} -o y.sigmf", status=2).stderr
    assert "the signal sgb" in gmdss(f"generate beacon --hex {PLAIN[:15]} -o y.sigmf", status=2).stderr


def test_it_can_be_expected_in_a_measurement(gmdss):
    gmdss(f"generate sgb --hex {OF_A_SHIP} -o x.sigmf")
    line = "measure x.sigmf --standard t-018 --expect-hex"
    gmdss(line, OF_A_SHIP[:15])
    other = sgb.compose(serial=77, country=201, mmsi="775999999").hex_id[:15]
    assert other in gmdss(line, other, status=1).stdout
