"""Random models that are as untidy as users' are, and what they mean, worked out with no help from the bridge."""
