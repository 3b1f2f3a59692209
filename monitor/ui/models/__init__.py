"""What the window shows, as plain data with no Qt in it. Widgets only draw it."""
