"""From a property to its answer, on any host."""
