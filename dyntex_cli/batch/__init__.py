"""One piece of work over many inputs: here, in worker processes or on a cluster."""
