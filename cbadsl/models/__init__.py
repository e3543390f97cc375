"""Model families: from a spec to the graph of an assessment."""
