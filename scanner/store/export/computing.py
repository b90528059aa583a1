"""Where the lazy arrays of an export are computed."""

import sys
from typing import Any


def cluster_holding(collection: Any) -> Any:
    """The client of the cluster that `persist()` left these chunks on, if any. Only it can compute them."""
    if "distributed" not in sys.modules:  # then there is no cluster, and it is slow to import
        return None
    from distributed import futures_of

    return next((future.client for future in futures_of(collection)), None)
