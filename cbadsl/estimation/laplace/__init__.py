"""Random effects, integrated out of the likelihood by the Laplace approximation.

The words used throughout this package:

- The *joint* is the sum of the model's terms: minus the log density of the data and the random effects together.
- `u` holds the variables that are integrated over, one for each random element. Most are the element itself, or
  its logarithm. For a deviation of the stock, it is the logarithm of the *state* that the deviation leads to.
- The *mode* is the `u` at which the joint is least, for given fixed effects. Finding it is the *inner* problem.
- H is the joint's Hessian in `u`. The *marginal* is the joint at the mode, plus (ln det H - n ln 2 pi) / 2.

The files, in the order of the work:

- `states` and `shortening` rewrite the graph in terms of `u`, and `pieces` cuts it into years that share one tape.
- `logarithms` shortens each piece, `tapes` differentiates it, and `taped_joint` adds them up with `sweep`.
- `array_joint` takes over where those tapes would be too long. `joint` says what both give, and `banded` factors H.
- `mode` solves the inner problem, and `marginal` gives the marginal with its exact gradient.
- `search` minimises that, `spreads` and `verdict` judge the end, and `estimates` gives all the elements one covariance.
- `objective` puts these together, for the rest of the project.
"""
