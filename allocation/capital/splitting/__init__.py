"""The parts from which allocation methods, premium rules and the papers' models are all built."""
