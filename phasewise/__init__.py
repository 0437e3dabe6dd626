"""Align and smooth movement curves."""
