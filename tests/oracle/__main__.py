"""Compares cbadsl with the oracle over any number of made-up stocks: `python -m tests.oracle 5000`."""

import argparse
import re
import traceback
from collections import Counter

from tests.oracle.comparison import Verdict, judged
from tests.oracle.drawing import FEATURES, features_of, made_up
from tests.oracle.writing import written


def arguments():
    parser = argparse.ArgumentParser(prog="python -m tests.oracle", description=__doc__)
    parser.add_argument("stocks", type=int, help="how many stocks to compare")
    parser.add_argument("--first", type=int, default=0, help="the seed of the first stock")
    parser.add_argument("--without", nargs="*", default=[], choices=FEATURES, help="features to leave out")
    parser.add_argument("--only", nargs="*", choices=FEATURES, help="the features of every stock")
    parser.add_argument(
        "--smallest", action="store_true", help="print the smallest file of each disagreement"
    )
    return parser.parse_args()


def verdict_of(seed, features):
    try:
        return judged(made_up(seed, features), spelling=seed)
    except Exception as crash:
        # One stock must not end a run of thousands.
        return Verdict(findings=[("crashed", traceback.format_exception(crash)[-2] + repr(crash))])


def fewest_features(seed, features, kind):
    """Leaves out each feature in turn, for as long as the same kind of disagreement remains."""
    for feature in sorted(features):
        findings = verdict_of(seed, features - {feature}).findings
        if findings and findings[0][0] == kind:
            features = features - {feature}
    return features


def main():
    options = arguments()
    outcomes = Counter()
    numbers = 0
    for seed in range(options.first, options.first + options.stocks):
        features = features_of(seed) if options.only is None else set(options.only)
        features -= set(options.without)
        verdict = verdict_of(seed, features)
        numbers += verdict.numbers
        if not verdict.findings:
            outcomes[f"agreed, {verdict.outcome}"] += 1
            continue
        kind, detail = verdict.findings[0]
        outcomes[f"DISAGREED, {kind}"] += 1
        if options.smallest:
            features = fewest_features(seed, features, kind)
            print(written(made_up(seed, features), seed), sorted(features))
            kind, detail = verdict_of(seed, features).findings[0]
        print(f"seed {seed}, {kind}:", re.sub(r"\s+", " ", detail)[:300], flush=True)

    print(f"{options.stocks} stocks, {numbers} numbers")
    for outcome, count in outcomes.most_common():
        print(f"{count:6} {outcome}")
    return any(outcome.startswith("DISAGREED") for outcome in outcomes)


if __name__ == "__main__":
    raise SystemExit(main())
