"""The version of rqprice."""

__version__ = "0.3.0"
