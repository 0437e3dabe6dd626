"""From recordings to labelled curves."""
