"""The problem stated once as rows and cones, and solved for any objective and bounds."""
