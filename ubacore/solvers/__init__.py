"""From a live product to numbers."""
