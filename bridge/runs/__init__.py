"""Running properties on a model, and comparing with the host."""
