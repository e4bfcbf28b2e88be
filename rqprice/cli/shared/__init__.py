"""The flags, input and output that the commands share."""
