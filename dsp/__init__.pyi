from . import (
    beacon as beacon,
    dsc as dsc,
    fir as fir,
    homer as homer,
    notch as notch,
    pulses as pulses,
    sgb as sgb,
    spectra as spectra,
    stdc as stdc,
    viterbi as viterbi,
)
from .arrays import Complexes as Complexes, Floats as Floats, Samples as Samples
from .blanker import (
    CLICKS as CLICKS,
    CRASHES as CRASHES,
    Blanker as Blanker,
    Impulses as Impulses,
    blanked as blanked,
)
from .decimator import Decimator as Decimator
from .downconverter import Downconverter as Downconverter
from .fm import Discriminator as Discriminator
from .resampler import Resampler as Resampler
