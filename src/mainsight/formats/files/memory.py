"""Asking for memory ahead of need. Python can report a refusal, but Polars ends the process."""

import sys

import numpy as np

from mainsight.errors import InputError

_PIECE = 2**28
_FOR_A_BYTE, _FOR_A_ROW = 4, 200
_SAMPLE = 2**20


def out_of_memory(file: str | None = None) -> InputError:
    if file is None:
        return InputError(
            "out-of-memory",
            "There is not enough memory for this work. Close other programs, or study a part of "
            "the network at a time. Earlier results are intact.",
        )
    return InputError(
        "out-of-memory",
        "There is not enough memory to read {file}. Close other programs, or export only the "
        "rows and columns that the study needs.",
        file=file,
    )


def check_memory(size: int) -> None:
    """Raise MemoryError if the system refuses this much. It is never touched, so it costs nothing."""
    if _addresses_are_limited():  # allocators and their threads reserve far more than they use
        size *= 3
    held = [np.empty(min(size, _PIECE), dtype=np.uint8) for _ in range(0, size, _PIECE)]
    held.clear()


def check_memory_for_text(data: bytes) -> None:
    rows = data.count(b"\n", 0, _SAMPLE) * max(1, len(data) // _SAMPLE)
    check_memory(_FOR_A_BYTE * len(data) + _FOR_A_ROW * rows)


def _addresses_are_limited() -> bool:
    if sys.platform == "win32":
        return False
    import resource

    return resource.getrlimit(resource.RLIMIT_AS)[0] != resource.RLIM_INFINITY
