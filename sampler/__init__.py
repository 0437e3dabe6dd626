"""Curves in, posterior out. Knows nothing of HTTP, SQL, Celery or files."""

__version__ = "0.2.0"
