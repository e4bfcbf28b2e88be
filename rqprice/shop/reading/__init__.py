"""Read a shop's files into a `Shop`: infer each file's description, then apply it.

    a file ── guessing/ ──► its Description ── rows.py ──► typed columns ──► Shop
                                  ▲
                  flags.py, or shop_file.py

`guessing` infers descriptions from the vocabulary of headers, known export formats and status
values. The other modules apply a description. `reader.py` runs both steps for a shop's files.
"""
