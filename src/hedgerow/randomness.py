"""Independent random streams from one seed."""

import hashlib

import numpy as np

Seed = int | np.random.Generator


def stream(seed: Seed, purpose: str) -> np.random.Generator:
    """A generator that depends on `seed` and `purpose` alone, so that tuning and certifying never share samples."""
    entropy = int(seed.integers(2**63)) if isinstance(seed, np.random.Generator) else int(seed)
    digest = hashlib.sha256(f"{entropy}/{purpose}".encode()).digest()
    return np.random.default_rng(int.from_bytes(digest, "big"))
