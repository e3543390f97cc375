"""The stock, its fleets and its observations, in the fitted years and outside them."""
