"""Plots of plain arrays with matplotlib, which is imported only when one is drawn."""
