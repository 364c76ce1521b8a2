"""The language server.

`analysis` reads a buffer and finds its mistakes. `hover`, `definitions`, `symbols`, `completion`
and `colouring` answer questions from what it read. `checks` runs `checker` in a process of its own.
`workspace` holds the state, and `server` speaks the protocol.
"""
