# How rqprice reads this shop's files. Edit it, and check it with `rqprice describe` and its name.
# Paths are relative to this file. A key that is left out is guessed, but under `columns` a role
# that is left out has no column.
format: 1
sales:
  - file: "../../../../examples/sales.csv"
    delimiter: ","
    decimal: point
    header_row: 1
    dated_by: start
    layout: rows
    columns:
      sku: sku  # coffee-250g, coffee-1kg, green-tea
      date: week  # 2024-01-01, 2024-01-08, 2024-01-15
      units: units  # 117, 109, 106
      price: price  # 7.19, 6.59, 5.99
      control: promo  # 1, 0
      group: category  # drinks, equipment
    values: {}
items:
  - file: costs.csv
    delimiter: ","
    decimal: point
    header_row: 1
    layout: rows
    columns:
      sku: sku  # coffee-250g, coffee-1kg, green-tea
      order_cost: order_cost  # 15, 25
      unit_cost: unit_cost  # 3.6, 11.5, 1.6
      lead_time: {column: lead_time_days, unit: days}  # 7, 21
      holding_cost: holding_cost  # 25%/year
      pack_size: pack_size  # 12, 6, 24
    values: {}
  - file: stock.csv
    delimiter: ","
    header_row: 1
    layout: rows
    columns:
      sku: sku  # coffee-250g, coffee-1kg, green-tea
      supplier: supplier  # Harbour Foods, Kitchenware Direct
      on_hand: on_hand  # 112, 175, 150
    values: {}
  - file: suppliers.csv
    delimiter: ","
    header_row: 1
    layout: rows
    columns:
      supplier: supplier  # Harbour Foods, Kitchenware Direct
      shared_order_cost: shared_order_cost  # 40
      min_order_value: min_order_value  # 7000
      free_freight_value: free_freight_value  # 6000
open_orders:
  - file: open-orders.csv
    delimiter: ","
    header_row: 1
    layout: rows
    columns:
      sku: sku  # oat-milk
      quantity: quantity  # 600
      due: due  # 2025-12-31
    values: {}
calendar:
  - file: calendar.csv
    delimiter: ","
    decimal: point
    header_row: 1
    layout: rows
    columns:
      sku: sku  # coffee-1kg
      until: until  # 2026-01-18
      date: date  # 2026-01-05
      price: price  # 14.99
      control: promo  # 1
    values: {}
forecast: []
settings:  # Any flag of the commands, by its Python name.
  review_period: 1 week
  missing: unknown
