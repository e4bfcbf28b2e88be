"""Today's replenishment orders: the inventory policies, the decision step and the order list."""
