"""How close posteriors come to exact ones. See docs/posterior.md."""
