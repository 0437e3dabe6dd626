"""What is made of the draws: centring, bands, diagnostics, scores and contrasts."""
