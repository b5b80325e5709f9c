"""Finds SoapySDR's Python binding, which comes from the system's packages and not from pip."""

import os
import sys
from functools import cache
from glob import glob
from importlib import import_module, machinery, util
from pathlib import Path
from typing import Any

from ..errors import RadioError

_PLACES = (
    "/usr/lib/python3/dist-packages",
    *(
        f"{root}/python3*/*-packages"
        for root in ("/usr/local/lib", "/usr/lib", "/usr/lib64", "/opt/homebrew/lib")
    ),
)


@cache
def binding() -> Any:
    try:
        return import_module("SoapySDR")
    except ImportError:
        pass
    places = [os.environ["GMDSS_SOAPY_PATH"]] if "GMDSS_SOAPY_PATH" in os.environ else _PLACES
    folders = [Path(name) for place in places for name in glob(place) if Path(name, "SoapySDR.py").is_file()]
    for folder in folders:
        if machinery.PathFinder.find_spec("_SoapySDR", [str(folder)]):
            # The folder stays off sys.path, where the system's NumPy could shadow ours.
            _load("_SoapySDR", folder)
            return _load("SoapySDR", folder)
    if folders:
        built = ", ".join(path.name for path in folders[0].glob("_SoapySDR*"))
        raise RadioError(
            f"the SoapySDR binding in {folders[0]} ({built}) does not fit Python {sys.version.split()[0]}; "
            "install gmdss in a virtual environment made by the system's Python: /usr/bin/python3 -m "
            "venv NAME"
        )
    raise RadioError(
        "SoapySDR is not installed: apt install --no-install-recommends python3-soapysdr and your radio's "
        "module, such as soapysdr-module-hackrf; or set GMDSS_SOAPY_PATH to the folder of SoapySDR.py"
    )


def _load(name: str, folder: Path) -> Any:
    spec = machinery.PathFinder.find_spec(name, [str(folder)])
    assert spec and spec.loader
    try:
        module = sys.modules[name] = util.module_from_spec(spec)
        spec.loader.exec_module(module)
    except ImportError as error:
        sys.modules.pop(name, None)
        raise RadioError(f"the SoapySDR binding in {folder} does not load: {error}") from None
    return module
