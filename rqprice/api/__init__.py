"""The public functions. `rqprice` exports them, importing each on first use."""
