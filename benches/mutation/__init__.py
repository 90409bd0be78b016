"""The parts of benches/mutants.py."""
