"""Presentation of the shop planner's results: terminal tables, plots, workbook sheets and pages."""
