"""Readers of lab files, and writers of results."""
