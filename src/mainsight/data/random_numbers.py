"""Random numbers that belong to a pipe, whatever its place in the file."""

import zlib

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mainsight.data.arrays import Floats

Keys = NDArray[np.uint64]


def keys_of(ids: pl.Series, seed: str) -> Keys:
    """By CRC, since Polars does not promise the same hash from one version to the next."""
    texts = ids.cast(pl.String).fill_null("").cast(pl.Binary).to_list()
    checksums = np.fromiter(map(zlib.crc32, texts), dtype=np.uint64, count=len(texts))
    return scrambled(checksums + np.uint64(zlib.crc32(seed.encode()) << 32))


def scrambled(keys: Keys) -> Keys:
    """One step of SplitMix64 (Steele et al. 2014)."""
    keys = keys + np.uint64(0x9E3779B97F4A7C15)
    keys = (keys ^ (keys >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    keys = (keys ^ (keys >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return keys ^ (keys >> np.uint64(31))


def uniform(keys: Keys) -> Floats:
    return (keys >> np.uint64(11)) / 2.0**53
