"""The eleven algorithms: one search, four switches."""

from typing import NamedTuple


class Switches(NamedTuple):
    rs9: bool = False
    memory: bool = False
    neighbourhood: bool = False
    adaptive: bool = False


VARIANTS = {
    "NM": Switches(),
    "RS9": Switches(rs9=True),
    "ANRS9": Switches(rs9=True, adaptive=True),
    "NMSM": Switches(memory=True),
    "NMSM+RS9": Switches(rs9=True, memory=True),
    "NMSMN": Switches(memory=True, neighbourhood=True),
    "NMSMN+RS9": Switches(rs9=True, memory=True, neighbourhood=True),
    "ANSM": Switches(memory=True, adaptive=True),
    "ANSM+RS9": Switches(rs9=True, memory=True, adaptive=True),
    "ANSMN": Switches(memory=True, neighbourhood=True, adaptive=True),
    "ANSMN+RS9": Switches(rs9=True, memory=True, neighbourhood=True, adaptive=True),
}

# The paper's list of algorithms doubles an M.
OTHER_SPELLINGS = {"ANSMMN": "ANSMN", "ANSMMN+RS9": "ANSMN+RS9"}
