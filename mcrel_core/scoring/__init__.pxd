# What a history is worth, for each measure.
