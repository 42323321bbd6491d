"""Small files of counts, written out in the tests."""

import io

import numpy as np

from compartmental import read_cases


def read(text, **arguments):
    """Read a file in which a slash between spaces ends a line."""
    return read_cases(io.BytesIO(text.replace(" / ", "\n").encode()), **arguments)


def periods(cases):
    """Each period as (start, length in days, count), with None for a missing count."""
    starts = [str(start) if cases.start.dtype.kind == "M" else start for start in cases.start]
    counts = [None if np.isnan(count) else count for count in cases.counts.tolist()]
    return list(zip(starts, (cases.end - cases.start).astype(float).tolist(), counts, strict=True))
