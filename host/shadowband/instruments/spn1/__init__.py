"""SPN1s: a bare head on converter inputs, and a stock one on a UART."""
