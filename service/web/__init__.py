"""Figures, the report and the web page."""
