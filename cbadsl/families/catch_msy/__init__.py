"""Catch-MSY, which estimates MSY from catches alone."""
