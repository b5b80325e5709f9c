"""The command symbols, 100 to 127, in plain words. Those of older editions are kept."""

# Format specifiers. DISTRESS is also a category.
AREA = 102
VTS_AREA = 103
DISTRESS = 112
GROUP = 114
ALL_SHIPS = 116
INDIVIDUAL = 120
ATIS = 121
AUTOMATIC = 123
# The category of the automatic connection system.
ACS = 106
# First telecommands.
POLLING = 103
UNABLE = 104
END_OF_CALL = 105
DISTRESS_ACK = 110
RELAY = 112
TEST = 118
POSITION = 121

FORMATS = {
    AREA: "area",
    VTS_AREA: "vts-area",
    DISTRESS: "distress",
    GROUP: "group",
    ALL_SHIPS: "all-ships",
    INDIVIDUAL: "individual",
    ATIS: "atis",
    AUTOMATIC: "automatic",
}
CATEGORIES = {
    100: "routine",
    103: "vts",
    ACS: "acs",
    108: "safety",
    110: "urgency",
    112: "distress",
}
SHIPS_BUSINESS = "ships-business"
"""What older editions call category 106, now the automatic connection system."""
NATURES = {
    100: "fire",
    101: "flooding",
    102: "collision",
    103: "grounding",
    104: "listing",
    105: "sinking",
    106: "adrift",
    107: "undesignated",
    108: "abandoning-ship",
    109: "piracy",
    110: "man-overboard",
    112: "epirb",
}
TELECOMMANDS = {
    100: "fm-telephony",
    101: "fm-duplex",
    POLLING: "polling",
    UNABLE: "unable-to-comply",
    END_OF_CALL: "end-of-call",
    106: "data",
    109: "ssb-telephony",
    DISTRESS_ACK: "distress-ack",
    111: "h3e-telephony",
    RELAY: "distress-relay",
    113: "telex-fec",
    115: "telex-arq",
    116: "telex-receive",
    TEST: "test",
    119: "telex",
    120: "morse-tape",
    POSITION: "position",
    123: "morse-key",
    124: "fax",
    126: "none",
}
REASONS = {
    100: "no-reason",
    101: "congestion",
    102: "busy",
    103: "queued",
    104: "station-barred",
    105: "no-operator",
    106: "operator-away",
    107: "equipment-disabled",
    108: "cannot-use-channel",
    109: "cannot-use-mode",
}
SECOND_TELECOMMANDS = REASONS | {
    110: "neutral-ship",
    111: "medical-transport",
    112: "pay-phone",
    113: "fax-or-data",
    115: "v21",
    116: "v22",
    118: "v22bis",
    119: "v23",
    120: "v26bis",
    121: "v26ter",
    123: "v27ter",
    124: "v32",
    126: "none",
}
ACS_REPEATS = {120 + left: f"{left}-repeats-left" for left in range(6)}
ENDINGS = {117: "ack-wanted", 122: "ack", 127: "no-ack"}
