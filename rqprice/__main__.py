"""Entry point that runs the command line for `python -m rqprice`."""

from rqprice.cli import main

main(prog_name="rqprice")
