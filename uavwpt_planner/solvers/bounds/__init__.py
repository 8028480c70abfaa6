"""Proven limits on what any plan can score, and the hover points that attain the simplest."""
