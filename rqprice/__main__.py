"""`python -m rqprice`."""

from rqprice.cli import main

main(prog_name="rqprice")
