"""What to order today: the policies, the step that applies one, and the order list."""
