"""One module for each SDK. Importing one takes about a second, so it is left until needed."""
