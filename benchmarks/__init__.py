"""Speed and quality, measured beside peers in one run. ``make bench`` runs them all."""
