from .event import StdcDetails as StdcDetails, StdcEvent as StdcEvent
from .matrix_messages import matrix as matrix
from .message_files import load_messages as load_messages
from .sending import channel as channel
