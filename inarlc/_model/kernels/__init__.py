"""All compiled code. Every kernel releases the GIL and is short, so Stop is seen between calls.

Each is compiled at its first call, so an option costs nothing until it is used.
"""
