"""Infer how to read a shop's file, giving a reason for each choice and asking where ambiguous.

The result is a `Description`, which maps roles (such as `sku`, `date` or `units`) to columns. One
method serves every kind of file. `roles.py` scores each column for each role, from its header
(looked up in `vocabulary.toml` and `exports.toml`), its contents and any further evidence, and
assigns roles greedily in order of score. The other modules gather that evidence, and infer layouts,
formats, units and the meanings of statuses. Whatever the user has stated is left unchanged.
"""
