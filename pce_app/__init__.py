"""A multi-domain Path Computation Element. Everything below this package is internal."""

__version__ = "0.1.0"
