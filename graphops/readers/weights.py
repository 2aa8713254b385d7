"""Numbers as people write them, and the checks that make them edge weights."""

import re
import unicodedata
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from graphops.buffers import to_numpy
from graphops.errors import InputError
from graphops.readers.arrays import is_blank, string_parts, to_mask
from graphops.readers.table import Where

NEGATIVE_CHOICES = (
    "say what that means with --negative repel (it pushes its ends apart), --negative drop (the "
    "edge is left out) or --negative abs (only its size counts)"
)

_PLAIN = re.compile(r"[-+]?((\d+\.?\d*|\.\d+)(e[-+]?\d+)?|inf|infinity|nan)", re.IGNORECASE)
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_FORTRAN = re.compile(r"^([-+]?\d*\.\d*)[dD](?=[-+]?\d+$)")
_OTHER_MARK = {".": ",", ",": "."}


def _spelled(text: str, decimal: str) -> float | None:
    grouping = _OTHER_MARK[decimal]
    whole, mark, fraction = text.partition(decimal)
    if re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}([{grouping} ']\d{{3}})+", whole):
        whole = re.sub(rf"[{grouping} ']", "", whole)
    if grouping in whole + fraction:
        return None
    text = whole + "." * len(mark) + fraction
    return float(text) if _PLAIN.fullmatch(text) else None


def parse_number(text: str, decimal: str | None = None) -> float | None:
    """Read a number, or return ``None``, as for ``1,234`` when the decimal mark is not known."""
    text = unicodedata.normalize("NFKC", text).replace("\u2212", "-").strip()
    text = _FORTRAN.sub(r"\1e", text)
    if decimal:
        return _spelled(text, decimal)
    if "," in text and _EITHER.fullmatch(text):
        return None
    number = _spelled(text, ".")
    return _spelled(text, ",") if number is None else number


def decimal_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark, if a number that can be read in only one way shows it."""
    marks: set[str] = set()
    for cell in cells:
        if cell[-1:].isdigit() and ("," in cell or "." in cell):
            readings = [mark for mark in ".," if parse_number(cell, mark) is not None]
            marks.update(readings if len(readings) == 1 else ())
    return marks.pop() if len(marks) == 1 else None


def to_floats(values: pa.ChunkedArray, decimal: str | None) -> np.ndarray:
    """Read a column as float64, with NaN for whatever is not a number."""
    if values.type == pa.float64() and not values.null_count:
        return to_numpy(values, np.float64)
    kind = values.type
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind):
        return values.cast(pa.float64(), safe=False).to_numpy().astype(np.float64)
    text = values.cast(pa.string())
    if (numbers := _plain_floats(text, decimal)) is not None:
        return numbers
    coded = text.fill_null("").combine_chunks().dictionary_encode()
    distinct = [parse_number(cell, decimal) for cell in coded.dictionary.to_pylist()]
    return np.array(distinct, np.float64)[to_numpy(coded.indices, np.int32)]


def _plain_floats(text: pa.ChunkedArray, decimal: str | None) -> np.ndarray | None:
    import pyarrow.compute as pc

    if decimal == ",":
        if any((string_parts(chunk)[0] == ord(".")).any() for chunk in text.chunks if len(chunk)):
            return None
        text = pc.replace_substring(text, ",", ".")
    filled = ~is_blank(text)
    numbers = np.full(len(text), np.nan)
    try:
        present = text if filled.all() else text.filter(filled)
        numbers[filled] = to_numpy(present.cast(pa.float64()), np.float64)
    except pa.ArrowInvalid:
        return None
    return numbers


def as_weights(values: pa.ChunkedArray, where: Where, decimal: str | None = None) -> np.ndarray:
    """Turn a column into finite float64 weights."""
    try:
        weights = to_floats(values, decimal)
    except pa.ArrowException:
        weights = np.full(len(values), np.nan)
    if len(weights) and not (weights.min() > -np.inf and weights.max() < np.inf):
        row = int((~np.isfinite(weights)).argmax())
        raise InputError(
            f"{where(row)}: {_fault(values[row].as_py(), weights[row])}; "
            "correct it, or pass --unweighted to ignore the weights"
        )
    return weights


def refuse_negative(
    weights: np.ndarray, ends: tuple[pa.ChunkedArray, pa.ChunkedArray] | None, where: Where
) -> None:
    """Refuse the first negative weight, but for those of loops, whose ``ends`` are equal."""
    if not len(weights) or weights.min() >= 0:
        return
    import pyarrow.compute as pc

    if (negative := (weights < 0) & (ends is None or to_mask(pc.not_equal(*ends)))).any():
        row = int(negative.argmax())
        raise InputError(
            f"{where(row)}: the weight {weights[row]:g} is negative; {NEGATIVE_CHOICES}"
        )


def _fault(value: object, number: float) -> str:
    if value is None or value == "":
        return "the weight is missing"
    if np.isinf(number):
        return f"the weight {value} is not finite"
    if isinstance(value, float):
        return "the weight is NaN"
    if _EITHER.fullmatch(str(value)):
        return f"the mark in the weight {value!r} may be for decimals or for thousands"
    return f"the weight {str(value)[:60]!r} is not a number"
