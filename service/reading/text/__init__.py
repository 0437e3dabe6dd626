"""From bytes to rows of cells, and what a cell or a name means."""
