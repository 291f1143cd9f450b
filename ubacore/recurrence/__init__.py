"""Which SCCs of a product are recurrent, and their normalisers."""
