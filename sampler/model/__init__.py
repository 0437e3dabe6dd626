"""The probability model: its terms, log density, gradient and curvature."""
