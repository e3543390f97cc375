"""One-step-ahead residuals: each observation against its prediction from those before it.

If the model is right they are independent and standard normal, which the residuals at the fit are not.
The fixed effects keep their estimates throughout.

- `components` finds the kind of residual that each component has, or why it has none.
- `samples` gives the residuals of one sample of a composition, class by class, and `counts` the chances that it needs.
- `filtering` takes the observations in turn, with the random effects integrated out.
- `patterns` tests the residuals.
"""
