"""What a report says, subject by subject. `outline` puts it together.

Each subject is one generator. It yields its sentences for Methods and for Results, and its
tables and figures, or nothing if its question was not asked.
"""
