"""Several values held together: a model against its references, variants of a design, and batches."""
