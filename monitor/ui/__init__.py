"""The desktop app. Only this folder imports Qt."""
