"""What the commands share, and the work that they import only when they run."""
