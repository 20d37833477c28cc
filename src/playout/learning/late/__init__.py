"""Labels that come after other labels have: which forecast they answer, and what that costs."""
