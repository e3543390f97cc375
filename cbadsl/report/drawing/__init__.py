"""Charts, drawn. Lengths are in points, of which an inch has 72.

A chart is laid out once, as the plain `shapes` that `svg.py` and `png.py` both write. Only a PNG needs
matplotlib, which is slow to import. Margins are worked out from the lengths of the labels.
"""
