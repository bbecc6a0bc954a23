"""Where machines come from: a host boots them, within a budget, and a pool keeps some ready."""
