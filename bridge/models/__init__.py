"""Model files, before any host sees them."""
