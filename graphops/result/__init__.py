"""A finished run: its folder, its publishing, its summary and its exports."""
