"""What to order today: from stock, open orders and the days to come."""
