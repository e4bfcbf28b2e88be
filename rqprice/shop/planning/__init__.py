"""From a catalogue, a fit and a forecast to a `Plan`: a price and a reorder rule per item."""
