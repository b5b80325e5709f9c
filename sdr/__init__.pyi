from .capture import Annotation as Annotation, Capture as Capture, Segment as Segment
from .errors import CaptureError as CaptureError, RadioError as RadioError
from .reader import open_capture as open_capture
from .writer import CaptureWriter as CaptureWriter
