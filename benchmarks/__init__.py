"""Speed beside the baselines and the peer. Run ``python -m benchmarks`` from the checkout."""
