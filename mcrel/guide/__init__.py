"""What the guided sampler is told of a model. Nothing here can bias a result: a poor guide costs variance."""
