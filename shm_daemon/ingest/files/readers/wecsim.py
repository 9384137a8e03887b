"""MATLAB files: WEC-Sim's `output` structure, or plain vectors."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from shm_daemon.ingest.files.readers.arrays import Entry
from shm_daemon.ingest.files.source import check_expansion

_PACKED, _PART_BYTES = 15, 4096
_HEAVE = 2
_UNITS = {"force": ("N", "Nm"), "position": ("m", "rad"), "velocity": ("m/s", "rad/s"), "power": ("W", "W")}
_PTO_SIGNALS = {"force": "forceInternalMechanics", "velocity": "velocity", "position": "position"}


def matlab(path: Path, stack: ExitStack) -> list[Entry]:
    from scipy.io import loadmat

    check_expansion(_unpacked_size(path), path.stat().st_size)
    return _all_entries(loadmat(path, simplify_cells=True, appendmat=False))


def _unpacked_size(path: Path) -> int:
    """Each variable of version 5 to 7 has a tag with its size. A packed one's data start with another."""
    total = 0
    with path.open("rb") as file:
        order = "<" if file.read(128)[126:] == b"IM" else ">"
        while len(tag := file.read(8)) == 8:
            (kind, size), start = struct.unpack(f"{order}II", tag), file.tell()
            if kind == _PACKED:
                total += struct.unpack(f"{order}II", zlib.decompressobj().decompress(file.read(1024), 8))[1]
            file.seek(start + size)
    return total


def matlab_hdf5(path: Path, stack: ExitStack) -> list[Entry]:
    """Version 7.3, which is HDF5 with its arrays turned over."""
    import h5py

    file, size, unpacked = stack.enter_context(h5py.File(path, "r")), path.stat().st_size, 0

    def load(node: Any) -> Any:
        nonlocal unpacked
        unpacked += _PART_BYTES + getattr(node, "nbytes", 0)  # Parts can refer to each other without end.
        check_expansion(unpacked, size)
        if isinstance(node, h5py.Group):
            own = [name for name in node if isinstance(node.get(name, getlink=True), h5py.HardLink) and name[0] != "#"]
            fields = {name: load(node[name]) for name in own}
            # In an array of structures, each field lists its value in each.
            is_array = fields and all(
                isinstance(node[n], h5py.Dataset)
                and isinstance(fields[n], list)
                and "MATLAB_class" not in node[n].attrs
                for n in own
            )
            return (
                [dict(zip(own, row, strict=True)) for row in zip(*fields.values(), strict=True)] if is_array else fields
            )
        if node.external or node.is_virtual or {"MATLAB_empty", "MATLAB_object_decode"} & node.attrs.keys():
            return None
        values = np.asarray(node[()]).T
        if h5py.check_ref_dtype(node.dtype):
            return [load(file[reference]) for reference in values.ravel()]
        if node.attrs.get("MATLAB_class") in (b"char", "char"):
            return "".join(map(chr, values.ravel()[:200]))
        return values.squeeze()

    return _all_entries(load(file))


def _all_entries(content: dict[str, Any]) -> list[Entry]:
    entries = list(_entries({name: value for name, value in content.items() if not name.startswith("__")}, ""))
    if not entries:
        raise ValueError("it holds no vectors; convert an object with struct(output) before saving")
    return entries


def _entries(structure: dict[str, Any], group: str) -> Iterator[Entry]:
    simulated = "time" in structure and bool(group)
    # A rotary PTO has nothing in heave, and must not pass for one that does no damage.
    if "forceInternalMechanics" in structure and np.any(structure["velocity"][:, _HEAVE]):
        for name, field in _PTO_SIGNALS.items():
            yield Entry(name, structure[field][:, _HEAVE], _UNITS[name][0], group)
    for name, value in structure.items():
        if isinstance(value, dict | list):
            for number, part in enumerate(value if isinstance(value, list) else [value], 1):
                if isinstance(part, dict):
                    label = part.get("name") if isinstance(part.get("name"), str) else None
                    yield from _entries(part, label or (f"{name}{number}" if isinstance(value, list) else name))
        elif not (
            isinstance(value, np.ndarray) and value.dtype.kind in "fiu" and value.ndim in (1, 2) and len(value) > 6
        ):
            continue
        elif value.ndim == 1:
            yield Entry(name, value, "s" if simulated and name == "time" else "", group)
        elif value.shape[1] <= 64:
            six = simulated and value.shape[1] == 6  # The degrees of freedom: three of travel and three of rotation.
            kinds = next((pair for start, pair in _UNITS.items() if six and name.startswith(start)), ("", ""))
            for axis in range(value.shape[1]):
                yield Entry(f"{name}_{axis + 1}", value[:, axis], kinds[axis >= 3], group, obvious=False)
