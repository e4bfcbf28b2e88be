"""The version of rqprice."""

__version__ = "0.4.0"
