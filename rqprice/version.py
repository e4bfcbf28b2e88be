"""The version of rqprice."""

__version__ = "0.5.0"
