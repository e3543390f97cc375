"""The syntax tree as validated blocks, with includes, scenarios and overrides applied."""
