"""Tidy frames computed from a fitted model, without refitting."""
