"""Stock-dependent pricing (two-price and dynamic), compared with the best constant price."""
