"""Reference points, projections and catch advice, and the results that hold them."""
