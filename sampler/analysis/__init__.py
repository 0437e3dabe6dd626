"""From estimates to findings: what differs between curves, and which stand out."""
