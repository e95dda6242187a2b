"""Numbers as people want to read them."""

from pce_app.pcep.precision import tidy


def number(value: float) -> float:
    """Whole numbers print without a fraction, and others without the noise of float sums."""
    return int(value) if value == int(value) else tidy(value)
