"""ASAP3: the Age Structured Assessment Program of Legault and Restrepo, version 3."""
