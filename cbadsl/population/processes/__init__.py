"""The processes that make up an annual step. Each takes the stock, and gives the stock that it leaves."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable

from cbadsl.graph.node import Node


class Process(ABC):
    """One thing that happens to the stock in a year. It is written for all the years at once."""

    @abstractmethod
    def apply(self, stock: Node) -> Node:
        """The stock after this process."""


def after(processes: Iterable[Process], stock: Node) -> Node:
    """The stock after some processes, one after another."""
    for process in processes:
        stock = process.apply(stock)
    return stock
