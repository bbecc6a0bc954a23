"""The routes for tasks, the web page and health, and what the routes of all protocols share."""
