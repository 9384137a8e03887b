"""The part of influxdb-client that makes requests.

The library's packages import all its 300 models and services, which take 12 MB and a fifth of a second. Writing needs
none of them, so the packages' own code is skipped here. Whoever imports the library later gets the whole of it.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec, module_from_spec

__all__ = ["ApiException", "Configuration", "RESTClientObject"]


@contextmanager
def _left_empty(top: str, *inner: str) -> Iterator[None]:
    if top in sys.modules:
        yield
        return
    try:
        for name in (top, *inner):
            if spec := find_spec(name):
                sys.modules[name] = module_from_spec(spec)
        yield
    finally:
        for name in [name for name in sys.modules if name.partition(".")[0] == top]:
            del sys.modules[name]


with _left_empty("influxdb_client", "influxdb_client.client"):
    from influxdb_client._sync.rest import RESTClientObject
    from influxdb_client.configuration import Configuration
    from influxdb_client.rest import ApiException
