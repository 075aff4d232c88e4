# Random streams, laws, containers and memory. Nothing here knows what a system is.
