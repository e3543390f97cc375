"""Several saved runs side by side. The first is the one that the others are measured against."""
