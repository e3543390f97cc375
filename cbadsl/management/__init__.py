"""The graphs of reference points, projections and harvest control rules. `cbadsl.advice` runs them.

A projection and a rule are each built in three steps, of which each knows only those before it:

- what the block says: `projection_settings`, `rule_settings`;
- the ways of fishing that follow from it: `trajectory`, `rule_plans`;
- the whole, as other code uses it: `projection`, `control_rule`.
"""
