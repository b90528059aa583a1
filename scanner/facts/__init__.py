"""What follows from a model's equations alone. The kernel's shortcuts and the analysis rest on these."""
