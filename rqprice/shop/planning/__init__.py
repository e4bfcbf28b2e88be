"""Build a `Plan`, a price and an (R, Q) policy per item, from a catalogue and demand estimates."""
