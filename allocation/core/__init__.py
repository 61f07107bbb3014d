"""What every other part uses: errors, wording, checks on settings, progress and memory."""
