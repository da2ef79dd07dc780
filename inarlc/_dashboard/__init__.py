"""State, background jobs and widgets behind the Streamlit pages."""
