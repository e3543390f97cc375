"""Charts drawn by matplotlib.

Margins are worked out from the lengths of the labels, since matplotlib's own layout draws everything twice.
"""
