"""From what a user has in hand (arrays, tables, files) to checked curves."""
