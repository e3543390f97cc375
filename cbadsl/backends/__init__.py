"""The graph as numpy source, as a CasADi tape and as machine code."""
