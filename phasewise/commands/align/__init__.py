"""`phasewise align`: from files to tables and a report."""
