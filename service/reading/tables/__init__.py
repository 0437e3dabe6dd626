"""Plain tables: their header, the roles of their columns, and one reader for each layout."""
