"""What each command does. `app.py` imports a module here only when its command runs."""
