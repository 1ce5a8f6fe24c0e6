# Seconds of search, without start-up and compiling.
seconds: 10
