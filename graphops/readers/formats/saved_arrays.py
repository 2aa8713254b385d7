"""Matrices saved by NumPy, SciPy and MATLAB. Nothing is unpickled."""

import io
import math
import zipfile
from typing import Any

import numpy as np

from graphops.errors import InputError
from graphops.readers import limits
from graphops.readers.files import File
from graphops.readers.formats.matlab import mat_matrices
from graphops.readers.matrices import require_cells
from graphops.readers.source import ReadOptions
from graphops.readers.streams import read_whole, too_large


def load_array(file: File, format: str, options: ReadOptions) -> Any:
    """Return the file's matrix. ``--weight`` names one where it has several."""
    content = read_whole(file)
    try:
        if format == "npy":
            return _npy(file, content)
        found = _npz(file, content) if format == "npz" else mat_matrices(file, content)
        matrix = _chosen(file, found, options)
        if hasattr(matrix, "tocoo"):
            limits.require_declarable(file.name, max(matrix.shape), matrix.nnz)
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)  # SciPy's own loops trust the indices.
        else:
            require_cells(file.name, *matrix.shape)
        return matrix
    except InputError:
        raise
    except Exception as error:  # NumPy, SciPy and zipfile each have errors of their own.
        raise InputError(f"{file.name} is truncated, damaged or not {format} ({error})") from None


def _npy(file: File, content: bytes) -> np.ndarray:
    stream, npy = io.BytesIO(content), np.lib.format
    is_first = npy.read_magic(stream) == (1, 0)
    shape, _, kind = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(stream)
    if kind.hasobject:
        raise InputError(f"{file.name} holds a pickle, which is never loaded as it can run code")
    if math.prod(shape) * max(kind.itemsize, 1) > len(content):
        raise ValueError(f"it declares the shape {shape}")
    array = np.load(io.BytesIO(content), allow_pickle=False)
    return array.astype(array.dtype.newbyteorder("="), copy=False)


def _npz(file: File, content: bytes) -> dict[str, Any]:
    from scipy import sparse

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > limits.WHOLE_BYTES:
            raise too_large(file)
        found = {name[:-4]: _npy(file, archive.read(name)) for name in archive.namelist()}
    if {"format", "shape", "data"} <= found.keys():
        limits.require_declarable(file.name, int(max(found["shape"])), found["data"].size)
        return {"matrix": sparse.load_npz(io.BytesIO(content))}
    return found


def _chosen(file: File, found: dict[str, Any], options: ReadOptions) -> Any:
    matrices = {
        name: item for name, item in found.items() if item.ndim == 2 and min(item.shape) > 1
    }
    if options.weight in matrices:
        return matrices[options.weight]
    square = [name for name, item in matrices.items() if item.shape[0] == item.shape[1]]
    fitting = list(matrices) if options.bipartite or not square else square
    if len(fitting) != 1 or options.weight:
        held = (
            f"the matrices {', '.join(matrices)}; name one with --weight"
            if matrices
            else "no matrix"
        )
        raise InputError(f"{file.name} holds {held}")
    return matrices[fitting[0]]
