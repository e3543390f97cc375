"""From a harvest control rule to the acceptable catch."""
