# Estimates of the importance function. A poor one costs variance; nothing here can bias a result.
