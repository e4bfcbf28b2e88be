"""Read cost, stock and supplier files, and join them into a catalogue with one row per item."""
