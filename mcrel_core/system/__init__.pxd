# What happens in a system: gates, ageing, repair, spares and faults. It must be right, and knows no sampler.
