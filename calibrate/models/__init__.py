"""What a user may hand over as a model: a function, a file or a program."""
