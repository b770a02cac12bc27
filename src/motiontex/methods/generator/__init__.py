"""A feed-forward network, trained once on the two-stream losses and played in real time."""
