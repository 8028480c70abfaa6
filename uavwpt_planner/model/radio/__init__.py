"""From the drone's position to joules: harvesters, the one energy evaluator and the one running meter."""
