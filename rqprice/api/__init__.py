"""The public Python API. `rqprice` re-exports these functions, importing each on first use."""
