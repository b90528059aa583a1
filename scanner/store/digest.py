"""The fingerprint by which a store's attributes tell one column of values from any other."""

import hashlib
import json
from typing import Any

import numpy as np
from numpy.typing import NDArray


def digest(values: NDArray[Any]) -> str:
    if values.dtype.kind == "f":
        return hashlib.sha256(np.ascontiguousarray(values, "<f8").data).hexdigest()
    return hashlib.sha256(json.dumps(values.tolist()).encode()).hexdigest()
