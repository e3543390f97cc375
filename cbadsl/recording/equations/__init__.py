"""The equations of a model, taken from its graph when it runs and kept in results.json."""
