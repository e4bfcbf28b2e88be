"""From a shop's files to a typed `Shop`: guess, then read.

    a file ── guessing/ ──► its Description ── rows.py ──► typed columns ──► Shop
                                  ▲
                  flags.py, or shop_file.py

`guessing` is the only code that knows words in headers, systems' exports or statuses. All the rest
applies a description, and never guesses. `shop.py` takes a shop's files through these steps.
"""
