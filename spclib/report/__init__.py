"""Tables and sentences computed from runs, and the verdicts on the claims of the paper."""
