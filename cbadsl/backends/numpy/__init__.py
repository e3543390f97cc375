"""The graph as numpy source. It is the reference for the other back ends."""
