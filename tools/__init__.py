"""Programs for those who maintain cbadsl. They are not installed with it."""
