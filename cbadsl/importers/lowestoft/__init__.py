"""The Lowestoft format of the VPA suite, in which ICES keeps its stocks."""
