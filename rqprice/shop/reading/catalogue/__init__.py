"""Tables about items: costs, stock, open orders and the calendar of deals."""
