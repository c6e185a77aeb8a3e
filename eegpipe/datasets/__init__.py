"""The layouts of the public data sets, and the simulator."""
