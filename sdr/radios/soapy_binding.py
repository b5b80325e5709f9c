"""SoapySDR's Python binding, which comes from the system's packages and not from pip, and its errors."""

import atexit
import logging
import os
import sys
import threading
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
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

# SoapySDR's directions.
TX, RX = 0, 1
# SoapySDR's log levels. A lower one is graver.
_LOG_ERROR, _LOG_WARNING = 3, 4
# Chosen: how many different warnings are remembered, so as not to repeat them.
_REMEMBERED_WARNINGS = 64
_listening = threading.local()
unheeded: Counter[str] = Counter()
"""The "errors" and "warnings" that drivers have logged outside `refusals`."""


@cache
def binding() -> Any:
    soapy = _find_binding()
    soapy.registerLogHandler(_hear_log)
    # A driver must not call into Python while that shuts down.
    atexit.register(soapy.registerLogHandler, None)
    return soapy


@contextmanager
def refusals(what: str, heeds_log: bool = True) -> Iterator[None]:
    """Raises RadioError for what the driver throws, and for an error that it only logs, as many do."""
    outer = getattr(_listening, "errors", None)
    logged: list[str] = []
    _listening.errors = logged if heeds_log else None
    try:
        yield
    except RadioError:
        raise
    except (RuntimeError, ValueError, IndexError) as error:
        raise RadioError(f"{what}: {error}") from None
    finally:
        _listening.errors = outer
    if logged:
        raise RadioError(f"{what}: {logged[0]}")


def _hear_log(level: int, text: str) -> None:
    errors = getattr(_listening, "errors", None)
    if level <= _LOG_ERROR and errors is not None:
        errors.append(text.strip())
    elif level <= _LOG_WARNING:
        unheeded["errors" if level <= _LOG_ERROR else "warnings"] += 1
        _pass_on(text.strip())


@lru_cache(maxsize=_REMEMBERED_WARNINGS)
def _pass_on(text: str) -> None:
    """Once, however often the driver says it."""
    logging.getLogger("gmdss.soapy").warning("warning: the driver says %r", text)


def _find_binding() -> Any:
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
