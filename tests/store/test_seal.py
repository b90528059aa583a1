import random

import pytest
from numcodecs import zstd

from scanner.store.seal import is_intact, sealed, stamp_of, unsealed

BLOCK = 128 * 1024


@pytest.mark.parametrize("size", [16, BLOCK - 1, BLOCK, BLOCK + 1, 3 * BLOCK])
def test_the_reference_decoder_passes_over_a_stamp(size):
    chance = random.Random(size)
    content, stamp = chance.randbytes(size), chance.randbytes(16)
    chunk = sealed(content, stamp)
    assert zstd.decompress(chunk[:-4]) == unsealed(chunk) == content
    assert is_intact(chunk) and stamp_of(chunk) == stamp
    assert stamp_of(sealed(zstd.compress(content, 1), None)) is None
