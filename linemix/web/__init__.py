"""The live page of ``linemix serve``: a plan held in memory, edited in a browser and answered as it changes."""
