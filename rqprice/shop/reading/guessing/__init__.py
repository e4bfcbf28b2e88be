"""Guess the description of a file, with a reason for each choice, and a question for each doubt.

One method serves every kind of file. `roles.py` scores each column for each role, from its header
(by `vocabulary.toml` and `exports.toml`), its contents and any further evidence, and takes the best
claims first. The other modules find that evidence, and settle what the roles leave open. Whatever
the description already states is left as it is.
"""
