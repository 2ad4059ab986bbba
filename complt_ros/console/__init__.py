"""The console: a web page to edit a site, and to send, watch and replay missions."""
