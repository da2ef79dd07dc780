"""The report and its tables: what they say, and how they are written as HTML, Word and Excel."""
