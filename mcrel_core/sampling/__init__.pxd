# What is drawn next, and its likelihood ratio.
