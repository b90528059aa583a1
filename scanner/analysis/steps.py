"""The length of the next step along a curve. A step's *strain* is its change, as a share of that allowed."""

SHORTENING = 2.5  # after a refused step, whose strain says little: Newton's method may just have failed
AIMED_STRAIN = 0.7  # short of the limit, so that few steps are refused
MOST_GROWTH = 2.0  # a straight stretch says nothing of the bend beyond it


def after_refusal(length: float) -> float:
    return length / SHORTENING


def after_success(length: float, strain: float) -> float:
    return length * AIMED_STRAIN / max(strain, AIMED_STRAIN / MOST_GROWTH)
