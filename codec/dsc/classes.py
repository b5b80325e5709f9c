"""The first telecommands of each class of ship's equipment (TCN 68-201 annex A.2)."""

from typing import NamedTuple


class Telecommands(NamedTuple):
    sent: tuple[int, ...]
    only_received: tuple[int, ...] = ()

    @property
    def received(self) -> tuple[int, ...]:
        return (*self.sent, *self.only_received)


CLASSES = {
    "hf": {
        "A": Telecommands(
            (103, 104, 105, 106, 109, 110, 111, 112, 113, 115, 116, 118, 119, 120, 121, 123, 124, 126)
        ),
        "B": Telecommands((105, 109, 110, 111, 112, 118, 126), (104,)),
        "E": Telecommands((109, 111, 126), (104, 110, 112)),
        "G": Telecommands((109, 111), (110,)),
    },
    "vhf": {
        "A": Telecommands((100, 101, 103, 104, 105, 106, 110, 112, 116, 119, 121, 124, 126)),
        "B": Telecommands((100, 101, 105, 110, 112, 126), (104,)),
        "D": Telecommands((100, 126), (104, 110, 112)),
        "F": Telecommands((100,), (110,)),
    },
}
