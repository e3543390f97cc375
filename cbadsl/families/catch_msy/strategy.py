"""Made-up Catch-MSY stocks."""

from __future__ import annotations

from cbadsl.synthetic.writer import StockWriter, Strategy


def write_stock(writer: StockWriter) -> None:
    """Writes a stock that gives advice and fits nothing, whatever the writer was asked for."""
    writer.add("data", f"landings = {writer.series(20, 100, 't')}")
    writer.add(
        "catch_msy",
        "catch = landings",
        writer.one_of("resilience = medium", f"r = 0.1..{writer.number(0.5, 1)}"),
        f"final_depletion = {writer.number(0.2, 0.5)}..{writer.number(0.7, 0.9)}",
        f"draws = {writer.one_of('log', 'uniform')}",
        f"starts = {writer.one_of('any', 'drawn')}",
        f"passes = {writer.whole(1, 2)}",
        f"process_sd = {writer.one_of(0, 0.05)}",
        "pairs = 1000",
    )
    writer.add_some(
        "catch_msy",
        f"k = 100 t..{writer.number(2000, 5000, 't')}",
        f"initial_depletion = {writer.number(0.4, 0.6)}..0.9",
        f"keep_if = trial.depletion[first_year + 2] < {writer.number(0.7, 0.9)}",
        f"advised_catch = {writer.number(0.5, 1)} * msy",
    )


STRATEGY: Strategy = write_stock
