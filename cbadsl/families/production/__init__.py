"""Surplus production models, in which the stock is one biomass."""
