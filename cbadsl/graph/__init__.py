"""Arrays over named dimensions, with units."""

from cbadsl.graph.arithmetic import apply
from cbadsl.graph.node import Node

# Lets equations be written with + - * /. The rules of arithmetic are built on nodes, so they are attached here.
Node.arithmetic = staticmethod(apply)
