"""The graph as a CasADi tape, which gives exact derivatives."""
