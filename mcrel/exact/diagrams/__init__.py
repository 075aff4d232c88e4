"""From a Boolean formula to decision diagrams: simplify it, find its modules, order their variables, and build."""
