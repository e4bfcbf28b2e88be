"""Joint pricing of substitutes: groups of items whose prices affect each other's demand."""
