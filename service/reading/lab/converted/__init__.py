"""Workbooks and files of arrays as tables of text. This runs in the process of `converter.py`."""
