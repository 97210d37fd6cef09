"""Randomness as a hash of (seed, purpose, counters, key): free to share, and the same when a task is retried."""

import hashlib

import numpy as np


def random_bits(keys: np.ndarray, seed: int, purpose: str, *counters: int) -> np.ndarray:
    """Return 64 bits for each key. Distinct integer keys get distinct values."""
    digest = hashlib.blake2b(repr((int(seed), purpose, *map(int, counters))).encode(), digest_size=8).digest()
    bits = np.full(len(keys), int.from_bytes(digest, "little"), np.uint64)
    for word in _words(keys).T:
        bits = mix(bits + mix(word))
    return bits


def coins(keys: np.ndarray, seed: int, purpose: str, *counters: int) -> np.ndarray:
    """Return True for heads."""
    return random_bits(keys, seed, purpose, *counters) >= np.uint64(1 << 63)


def exponentials(keys: np.ndarray, seed: int, purpose: str, *counters: int) -> np.ndarray:
    """Return draws of mean one."""
    uniform = (random_bits(keys, seed, purpose, *counters) >> np.uint64(11)) * 2.0**-53
    return -np.log1p(-uniform)


def scatter(keys: np.ndarray, choices: int | np.ndarray, purpose: str, *counters: int) -> np.ndarray:
    """Return a number below `choices` for each key."""
    return (random_bits(keys, 0, purpose, *counters) >> np.uint64(1)).astype(np.int64) % choices


def _words(keys: np.ndarray) -> np.ndarray:
    if keys.dtype.kind != "S":
        return keys.astype(np.uint64)[:, None]
    width = -(-keys.itemsize // 8)
    return keys.astype(f"S{8 * width}").view("<u8").reshape(len(keys), width)


def mix(bits: np.ndarray) -> np.ndarray:
    """SplitMix64's finaliser, which is one-to-one."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))
