"""The search where a VaR or an OEP is the goal or a limit: which years to leave beyond the level."""
