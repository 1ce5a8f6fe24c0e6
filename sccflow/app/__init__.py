"""The verbs. Each has a request and one function, which the command line and the API both call."""
