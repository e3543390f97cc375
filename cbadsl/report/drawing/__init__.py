"""Charts drawn by matplotlib. Lengths are in points, of which an inch has 72.

Margins are worked out from the lengths of the labels, since matplotlib's own layout draws everything twice.
"""
