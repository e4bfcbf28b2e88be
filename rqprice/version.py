"""The version of rqprice."""

__version__ = "0.1.0"
